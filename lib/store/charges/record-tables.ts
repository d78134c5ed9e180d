// The archive of signed records, and of the newest rejected data.
import { whichMeter } from '../../core/meter-id';
import type { MeterRecord } from '../../core/record';
import { findRejection } from './handed';
import { putSamples } from '../history/inbox';
import { extractSamples, type Sample } from '../history/samples';
import { shortHash, hashRecord } from '../sql/ids';
import { among } from '../sql/among';
import { keyText, type Sql, type Value } from '../sql/driver';

/** A record as the tables take it. It shares nothing with the record, which a flow may go on to change. */
export interface Filed {
  signed?: Value[];
  rejected?: Value[];
  samples: Sample[];
}

const MOST_REJECTED = 10_000;
const MOST_REJECTED_BYTES = 32 * 2 ** 20;
const REJECTIONS_BETWEEN_DROPS = 200;
let sinceDrop = REJECTIONS_BETWEEN_DROPS - 1;

export const rejectionKey = (code: string, id: string): string => shortHash(`${code} ${keyText(id)}`);

export function toFiled(record: MeterRecord, json?: string): Filed {
  const id = keyText(record.id);
  const code = findRejection(record);
  if (code !== undefined) {
    const text = json ?? JSON.stringify(record);
    // A time in the future would keep it from ever being the oldest.
    const at = Math.min(Date.parse(record.receivedAt), Date.now());
    return {
      samples: [],
      rejected: [rejectionKey(code, id), id, code, keyText(whichMeter(record)), at, text.length, text],
    };
  }
  const samples = extractSamples(record);
  if (!record.signature) return { samples };
  const own = samples.at(-1);
  const meterId = keyText(record.meterId ?? own?.meterId ?? null);
  return { samples, signed: [hashRecord(record), id, meterId, own?.at ?? 0, json ?? JSON.stringify(record)] };
}

/** Sorted by key, so that two workers cannot wait for each other. */
const byKey = (rows: Value[][]): Value[][] => rows.sort((left, right) => ((left[0] ?? '') < (right[0] ?? '') ? -1 : 1));

/** A signed record that comes again adds nothing. With no clock of its own, it would put an old total at a new time. */
async function withoutKnown(sql: Sql, filed: readonly Filed[]): Promise<readonly Filed[]> {
  const hashes = filed.flatMap(({ signed }) => signed?.[0] ?? []);
  if (hashes.length === 0) return filed;
  const statement = `SELECT hash FROM meterproof_records WHERE hash ${among(sql)}`;
  const known = new Set<Value | undefined>(
    (await sql.all<{ hash: string }>(statement, JSON.stringify(hashes))).map(({ hash }) => hash),
  );
  return filed.filter(({ signed }) => !signed || (!known.has(signed[0]) && known.add(signed[0])));
}

export async function putFiled(sql: Sql, all: readonly Filed[]): Promise<void> {
  const filed = await withoutKnown(sql, all);
  await sql.insert(
    'meterproof_records (hash, id, meter_id, at, record)',
    byKey(filed.flatMap(({ signed }) => (signed ? [signed] : []))),
  );
  const rejections = new Map(filed.flatMap(({ rejected }) => (rejected ? [[rejected[0], rejected]] : [])));
  await sql.insert(
    'meterproof_rejected (hash, id, code, meter_id, at, size, record)',
    byKey([...rejections.values()]),
    'ON CONFLICT (hash) DO UPDATE SET at = excluded.at WHERE excluded.at > meterproof_rejected.at',
  );
  await putSamples(
    sql,
    filed.flatMap(({ samples }) => samples),
  );
  await dropOldRejections(sql, rejections.size);
}

/** Anyone can make rejected data, so only the newest is kept. */
async function dropOldRejections(sql: Sql, added: number): Promise<void> {
  sinceDrop += added;
  if (sinceDrop < REJECTIONS_BETWEEN_DROPS) return;
  sinceDrop = 0;
  await sql.lock(['rejections']);
  await sql.run(
    `DELETE FROM meterproof_rejected WHERE hash IN (SELECT hash FROM (
       SELECT hash, row_number() OVER newest AS number, sum(size) OVER newest AS bytes FROM meterproof_rejected
       WINDOW newest AS (ORDER BY at DESC, hash)) AS ranked
     WHERE number > ${MOST_REJECTED} OR (number > 1 AND bytes > ${MOST_REJECTED_BYTES}))`,
  );
}
