// Reads the table of meters. A damaged row must not stop the history, so it is built anew from the meter's other rows.
import { isObject } from '../../core/objects';
import type { Medium } from '../../core/record';
import { among } from '../sql/among';
import { inChunks, type Sql } from '../sql/driver';
import { MINUTE, selectBuckets, WIDTHS } from './buckets';
import { summariseImported } from './imported';
import { meterWithoutReadings, type Meter } from './meters';
import { parseStored } from './packing';
import { ALWAYS, refreshMeter, selectReadings } from './tiers';

interface Row {
  meter_id: string;
  number: number;
  state: string;
}

const PAGE = 500;
const SELECT = 'SELECT meter_id, number, state FROM meterproof_meters';

/** What no other table knows is taken from the parts of the row that can still be read. */
async function rebuild(sql: Sql, { meter_id, number, state }: Row): Promise<Meter> {
  const salvage = (pattern: RegExp): unknown => parseStored(pattern.exec(state)?.[1] ?? '');
  const medium = salvage(/"medium":("(?:electricity|gas|water|heat|cooling)")/) as Medium | undefined;
  const meter = meterWithoutReadings(number, meter_id, medium ?? 'other', 0);
  meter.isSigned = state.includes('"isSigned":true');
  meter.uncertain = (salvage(/"uncertain":(\[(?:\[[-\d.,]+\],?)*\])/) ?? []) as Meter['uncertain'];
  meter.replacedAt = (salvage(/"replacedAt":(\[[\d.,]*\])/) ?? []) as number[];
  const names = await sql.all<{ name: string }>(
    'SELECT DISTINCT name FROM meterproof_buckets WHERE meter = ? AND width = ?',
    number,
    WIDTHS[3],
  );
  for (const { name } of names) meter.latest[name] = [0, 0];
  delete meter.hasNoReadings;
  await refreshMeter(sql, meter);
  const [reading] = await selectReadings(sql, number, ALWAYS, 'LIMIT 1');
  const [minute] = await selectBuckets(sql, number, names[0]?.name ?? '', MINUTE, ALWAYS, 'LIMIT 1');
  if (state.includes('imported')) await summariseImported(sql, meter);
  return {
    ...meter,
    seen: meter.at,
    readingsFrom: reading?.[0] ?? 0,
    minutesFrom: minute?.start ?? 0,
    isRebuilt: true,
  };
}

/** Version 2 has no `uncertain` and `replacedAt`. */
function parse({ meter_id, number, state }: Row): Meter | undefined {
  const meter = parseStored(state);
  const isWhole =
    isObject(meter) && isObject(meter.latest) && [meter.at, meter.firstAt, meter.seen].every(Number.isFinite);
  return isWhole
    ? ({ uncertain: [], replacedAt: [], ...meter, meterId: meter_id, number } as unknown as Meter)
    : undefined;
}

async function toMeters(sql: Sql, rows: readonly Row[]): Promise<Meter[]> {
  const meters: Meter[] = [];
  for (const row of rows) meters.push(parse(row) ?? (await rebuild(sql, row)));
  return meters;
}

/** From the table alone. A question asks `History`, which also knows what waits in the inbox. */
export async function selectMeters(sql: Sql, ids: readonly string[]): Promise<Meter[]> {
  const meters: Meter[] = [];
  const statement = `${SELECT} WHERE meter_id ${among(sql)}`;
  for (const chunk of inChunks(ids, PAGE))
    meters.push(...(await toMeters(sql, await sql.all(statement, JSON.stringify(chunk)))));
  return meters;
}

/** Likewise, in the order in which they appeared. */
export async function selectAllMeters(sql: Sql): Promise<Meter[]> {
  const meters: Meter[] = [];
  const statement = `${SELECT} WHERE number > ? ORDER BY number LIMIT ${PAGE}`;
  for (let page; !page || page.length === PAGE; meters.push(...page))
    page = await toMeters(sql, await sql.all(statement, meters.at(-1)?.number ?? 0));
  return meters;
}
