import { whichMeter } from '../../core/meter-id';
import type { MeterRecord } from '../../core/record';
import { rejectionOf } from './handed';
import { putSamples } from '../history/digest';
import { samplesOf, type Sample } from '../history/samples';
import { markOf, recordMark } from '../sql/marks';
import { keyText, type Sql, type Value } from '../sql/driver';

/** A record as the tables take it. It shares nothing with the record, which a flow may go on to change. */
export interface Filed {
  signed?: Value[];
  rejected?: Value[];
  samples: Sample[];
}

export function filedOf(record: MeterRecord): Filed {
  const [id, code] = [keyText(record.id), rejectionOf(record)];
  if (code !== undefined) {
    const text = JSON.stringify(record);
    // A time in the future would keep it from ever being the oldest.
    const at = Math.min(Date.parse(record.receivedAt), Date.now());
    return {
      samples: [],
      rejected: [markOf(`${code} ${id}`), id, code, keyText(whichMeter(record)), at, text.length, text],
    };
  }
  const samples = samplesOf(record);
  if (!record.signature) return { samples };
  return {
    samples,
    signed: [
      recordMark(record),
      id,
      keyText(record.meterId ?? samples.at(-1)?.meterId ?? null),
      samples.at(-1)?.at ?? 0,
      JSON.stringify(record),
    ],
  };
}

/** Sorted by key, so that two workers cannot wait for each other. */
const byKey = (rows: Value[][]): Value[][] => rows.sort((left, right) => ((left[0] ?? '') < (right[0] ?? '') ? -1 : 1));

/** A signed record that comes again adds nothing. With no clock of its own, it would put an old total at a new time. */
async function withoutKnown(sql: Sql, filed: readonly Filed[]): Promise<readonly Filed[]> {
  const marks = filed.flatMap(({ signed }) => signed?.[0] ?? []);
  if (marks.length === 0) return filed;
  const statement = `SELECT mark FROM meterproof_records WHERE mark IN (SELECT value FROM ${sql.dialect.texts})`;
  const known = new Set<Value | undefined>(
    (await sql.all<{ mark: string }>(statement, JSON.stringify(marks))).map(({ mark }) => mark),
  );
  return filed.filter(({ signed }) => !signed || (!known.has(signed[0]) && known.add(signed[0])));
}

export async function putFiled(sql: Sql, all: readonly Filed[]): Promise<void> {
  const filed = await withoutKnown(sql, all);
  await sql.insert(
    'meterproof_records (mark, id, meter_id, at, record)',
    byKey(filed.flatMap(({ signed }) => (signed ? [signed] : []))),
  );
  await sql.insert(
    'meterproof_rejected (mark, id, code, meter_id, at, size, record)',
    byKey(filed.flatMap(({ rejected }) => (rejected ? [rejected] : []))),
  );
  await putSamples(
    sql,
    filed.flatMap(({ samples }) => samples),
  );
  await countRejections(sql, filed.filter(({ rejected }) => rejected).length);
}

export function fileRecords(sql: Sql, records: readonly MeterRecord[]): Promise<void> {
  return putFiled(sql, records.map(filedOf));
}

const MOST_UNPROVEN = 10_000;
const MOST_UNPROVEN_BYTES = 32 * 2 ** 20;

const REJECTIONS_BETWEEN_DROPS = 200;
let rejections = REJECTIONS_BETWEEN_DROPS - 1;

/** Anyone can make rejected data, so only the newest is kept. */
export async function countRejections(sql: Sql, added: number): Promise<void> {
  rejections += added;
  if (rejections < REJECTIONS_BETWEEN_DROPS) return;
  rejections = 0;
  const tables = [
    ['meterproof_rejected', 'mark', ''],
    ['meterproof_charges', 'id', 'WHERE billable = 0 AND anchor IS NULL'],
  ] as const;
  await sql.lock(['rejections']);
  for (const [table, key, condition] of tables) {
    await sql.run(
      `DELETE FROM ${table} WHERE ${key} IN (SELECT ${key} FROM (
         SELECT ${key}, row_number() OVER newest AS number, sum(size) OVER newest AS bytes FROM ${table} ${condition}
         WINDOW newest AS (ORDER BY at DESC, ${key})) AS ranked
       WHERE number > ${MOST_UNPROVEN} OR (number > 1 AND bytes > ${MOST_UNPROVEN_BYTES}))`,
    );
  }
}
