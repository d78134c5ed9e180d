// Adds to, cuts from and moves a meter's rows in the table of readings and in every tier of buckets.
import type { Range } from '../../core/calendar';
import { Turns } from '../../core/turns';
import type { Sql } from '../sql/driver';
import {
  bucketRows,
  toBuckets,
  copyBuckets,
  deleteBuckets,
  isRegister,
  mergeBuckets,
  MINUTE,
  toPoints,
  QUARTER_HOUR,
  selectBuckets,
  sortPoints,
  floorTo,
  toRows,
  WIDTHS,
  type Point,
} from './buckets';
import type { Meter } from './meters';
import { parseStored } from './packing';
import type { Move } from './segments';

/** Beyond every time that a meter can give, and within what a Date can hold. */
export const EVER = 8e15;

export const ALWAYS: Range = { from: -EVER, to: EVER };

export type Reading = [at: number, values: Record<string, number>];

const PAGE = 2000;

export const clipRange = ({ from, to }: Range): Range => ({ from: Math.max(from, -EVER), to: Math.min(to, EVER) });

/** A damaged row has no values. */
export const parseReading = (text: string): Reading[1] => (parseStored(text) ?? {}) as Reading[1];

/** `order` is what follows `ORDER BY at`. */
export async function selectReadings(sql: Sql, meter: number, { from, to }: Range, order = ''): Promise<Reading[]> {
  const rows = await sql.all<{ at: number; readings: string }>(
    `SELECT at, readings FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ? ORDER BY at ${order}`,
    meter,
    from,
    to,
  );
  return rows.map(({ at, readings }) => [at, parseReading(readings)]);
}

export function pickPoints(readings: Iterable<Reading>, name: string): Point[] {
  const points: Point[] = [];
  for (const [at, { [name]: value }] of readings) if (value !== undefined) points.push({ at, value });
  return points;
}

export function writeReadings(sql: Sql, rows: readonly [meter: number, ...Reading][]): Promise<void> {
  return sql.insert(
    'meterproof_readings (meter, at, readings)',
    rows.map(([meter, at, values]) => [meter, at, JSON.stringify(values)]),
    'ON CONFLICT (meter, at) DO UPDATE SET readings = excluded.readings',
  );
}

export async function countReadings(sql: Sql, meter: number, { from, to }: Range): Promise<number> {
  const statement = 'SELECT count(*) AS count FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ?';
  return (await sql.all<{ count: number }>(statement, meter, from, to))[0]?.count ?? 0;
}

export function deleteReadings(sql: Sql, meter: number, { from, to }: Range): Promise<void> {
  return sql.run('DELETE FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ?', meter, from, to);
}

/** A bucket that reaches over an end is built anew, from what it keeps outside the range and from the finer tier. */
export async function cutRange(sql: Sql, meter: number, names: readonly string[], range: Range): Promise<void> {
  const isOutside = ({ at }: Point): boolean => at < range.from || at >= range.to;
  await deleteReadings(sql, meter, range);
  for (const [tier, width] of WIDTHS.entries()) {
    const finer = WIDTHS[tier - 1];
    const ends = [...new Set([floorTo(range.from, width), floorTo(range.to - 1, width)])];
    for (const name of names) {
      const kept: Point[] = [];
      for (const start of ends) {
        const end = { from: start, to: start + width };
        kept.push(...toPoints(await selectBuckets(sql, meter, name, width, end)).filter(isOutside));
        if (finer) kept.push(...toPoints(await selectBuckets(sql, meter, name, finer, end)));
        else kept.push(...pickPoints(await selectReadings(sql, meter, end), name));
      }
      await deleteBuckets(sql, meter, [name], width, { from: floorTo(range.from, width), to: range.to });
      await mergeBuckets(sql, toRows(meter, name, width, toBuckets(sortPoints(kept), width, isRegister(name))));
    }
  }
}

/** Adds one meter's rows in a range to another's, with the whole of each bucket that reaches into it. */
export async function copyRange(
  sql: Sql,
  source: number,
  target: number,
  names: readonly string[],
  range: Range,
): Promise<void> {
  await sql.run(
    `INSERT INTO meterproof_readings (meter, at, readings) SELECT CAST(? AS INTEGER), at, readings
     FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ? ON CONFLICT DO NOTHING`,
    target,
    source,
    range.from,
    range.to,
  );
  for (const width of WIDTHS) {
    for (const name of names)
      await copyBuckets(sql, source, target, name, width, { from: floorTo(range.from, width), to: range.to });
  }
}

/** Every reading of one value that any of the fine tiers still keeps in a range, in order of time. */
export async function selectKeptPoints(sql: Sql, meter: number, name: string, range: Range): Promise<Point[]> {
  const found = [pickPoints(await selectReadings(sql, meter, range), name)];
  for (const width of [MINUTE, QUARTER_HOUR])
    found.push(
      toPoints(await selectBuckets(sql, meter, name, width, { from: floorTo(range.from, width), to: range.to })),
    );
  return sortPoints(found.flat().filter(({ at }) => at >= range.from && at < range.to));
}

/** The first or the last reading of one value that is kept in a range. */
export async function findEnd(
  sql: Sql,
  meter: number,
  name: string,
  range: Range,
  end: 'first' | 'last',
): Promise<Point | undefined> {
  const starts = { from: floorTo(range.from, QUARTER_HOUR), to: range.to };
  // The bucket at the end of the range may have all its readings outside.
  const order = end === 'first' ? 'LIMIT 2' : 'DESC LIMIT 2';
  for (const { start } of await selectBuckets(sql, meter, name, QUARTER_HOUR, starts, order)) {
    const part = { from: Math.max(range.from, start), to: Math.min(range.to, start + QUARTER_HOUR) };
    const point = (await selectKeptPoints(sql, meter, name, part)).at(end === 'first' ? 0 : -1);
    if (point) return point;
  }
  return undefined;
}

/** After its rows have changed, takes a meter's latest values and its first and last time from those that are left. */
export async function refreshMeter(sql: Sql, meter: Meter): Promise<void> {
  const names = Object.keys(meter.latest);
  const times: number[] = [];
  meter.latest = {};
  for (const name of names) {
    const first = await findEnd(sql, meter.number, name, ALWAYS, 'first');
    const last = await findEnd(sql, meter.number, name, ALWAYS, 'last');
    if (!first || !last) continue;
    meter.latest[name] = [last.at, last.value];
    times.push(first.at, last.at);
  }
  meter.plainValues &&= meter.plainValues.filter((name) => meter.latest[name]);
  if (times.length === 0) {
    meter.hasNoReadings = true;
    return;
  }
  meter.firstAt = Math.min(...times);
  meter.at = Math.max(...times);
  meter.readingsFrom = Math.min(meter.readingsFrom, meter.at);
  meter.minutesFrom = Math.min(meter.minutesFrom, floorTo(meter.at, MINUTE));
}

export async function deleteAllRows(sql: Sql, meter: number): Promise<void> {
  await sql.run('DELETE FROM meterproof_readings WHERE meter = ?', meter);
  await sql.run('DELETE FROM meterproof_buckets WHERE meter = ?', meter);
}

/** The rows wait under the negative of the meter's number meanwhile, since their old and new times may overlap. */
export async function moveRange(
  sql: Sql,
  meter: number,
  names: readonly string[],
  { from, byMs }: Move,
): Promise<void> {
  const to = EVER;
  const turns = new Turns();
  const shift = (points: Point[]): Point[] =>
    points.filter(({ at }) => at >= from && at < to).map(({ at, value }) => ({ at: at + byMs, value }));
  await copyRange(sql, meter, -meter, names, { from, to });
  await cutRange(sql, meter, names, { from, to });
  for (let next = from, page; !page || page.length === PAGE; next = (page.at(-1)?.[0] ?? 0) + 1) {
    page = await selectReadings(sql, -meter, { from: next, to }, `LIMIT ${PAGE}`);
    await writeReadings(
      sql,
      page.map(([at, values]) => [meter, at + byMs, values]),
    );
    for (const name of names) await mergeBuckets(sql, bucketRows(meter, name, shift(pickPoints(page, name))));
    if (turns.isDue) await turns.pass();
  }
  // What has been thinned is known from these two tiers alone.
  for (const width of [MINUTE, QUARTER_HOUR]) {
    for (const name of names) {
      for (let next = floorTo(from, width), page; !page || page.length === PAGE; next = (page.at(-1)?.start ?? 0) + 1) {
        page = await selectBuckets(sql, -meter, name, width, { from: next, to }, `LIMIT ${PAGE}`);
        await mergeBuckets(sql, bucketRows(meter, name, shift(toPoints(page))));
      }
    }
  }
  await deleteAllRows(sql, -meter);
}
