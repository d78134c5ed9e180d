// History in tiers of ever wider buckets. A bucket keeps its lowest and highest reading, and for a register its first
// and last. Merging those is the same in any order and any number of times, so late and repeated records do no harm.
import type { Range } from '../../core/calendar';
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import { among } from '../sql/among';
import type { Sql, Value } from '../sql/driver';

export const MINUTE = MINUTE_MS;
export const QUARTER_HOUR = 15 * MINUTE_MS;
export const QUARTER_DAY = 6 * HOUR_MS;
export const WIDTHS = [MINUTE, QUARTER_HOUR, QUARTER_DAY, 4 * DAY_MS] as const;

export interface Point {
  at: number;
  value: number;
}

/** The times count from `start`. */
export interface Bucket {
  start: number;
  low: number;
  low_at: number;
  high: number;
  high_at: number;
  head: number | null;
  head_at: number | null;
  tail: number | null;
  tail_at: number | null;
}

const FIELDS = ['start', 'low', 'low_at', 'high', 'high_at', 'head', 'head_at', 'tail', 'tail_at'] as const;

/** A register counts up, so its rise is a consumption. */
export function isRegister(name: string): boolean {
  return ['Wh', 'varh', 'm³'].includes(VALUE_UNITS[name as ValueName] ?? '');
}

export const floorTo = (at: number, width: number): number => Math.floor(at / width) * width;

export function sortPoints(points: Point[]): Point[] {
  return points.sort((left, right) => left.at - right.at || left.value - right.value);
}

/** `points` are in order of time. */
export function toBuckets(points: readonly Point[], width: number, keepsEnds: boolean): Bucket[] {
  const buckets: Bucket[] = [];
  for (const { at: time, value } of points) {
    const start = floorTo(time, width);
    const at = time - start;
    let bucket = buckets.at(-1);
    if (bucket?.start !== start) {
      const head = keepsEnds ? value : null;
      const head_at = keepsEnds ? at : null;
      bucket = { start, low: value, low_at: at, high: value, high_at: at, head, head_at, tail: null, tail_at: null };
      buckets.push(bucket);
    }
    if (value < bucket.low) {
      bucket.low = value;
      bucket.low_at = at;
    }
    if (value >= bucket.high) {
      bucket.high = value;
      bucket.high_at = at;
    }
    if (keepsEnds) {
      bucket.tail = value;
      bucket.tail_at = at;
    }
  }
  return buckets;
}

/** The readings that buckets keep, in order of time. */
export function toPoints(buckets: readonly Bucket[]): Point[] {
  const points: Point[] = [];
  for (const { start, low, low_at, high, high_at, head, head_at, tail, tail_at } of buckets) {
    const add = (at: number | null, value: number | null): void => {
      const last = points.at(-1);
      if (at !== null && value !== null && (last?.at !== start + at || last.value !== value))
        points.push({ at: start + at, value });
    };
    add(head_at, head);
    if (high_at < low_at) add(high_at, high);
    add(low_at, low);
    if (high_at >= low_at) add(high_at, high);
    add(tail_at, tail);
  }
  return points;
}

const KEPT = 'meterproof_buckets';

/** Takes the new value and its time where they come before the kept ones in this order. */
function keepingFirst(column: string, sign: '<' | '>', order: [string, string]): string {
  const pair = (table: string): string => order.map((name) => `${table}.${name}`).join();
  const isBetter = `(${pair('excluded')}) ${sign} (${pair(KEPT)})`;
  return [column, `${column}_at`]
    .map((name) => `${name} = CASE WHEN ${isBetter} THEN excluded.${name} ELSE ${KEPT}.${name} END`)
    .join();
}

const MERGE = `ON CONFLICT (meter, width, name, start) DO UPDATE SET ${[
  keepingFirst('low', '<', ['low', 'low_at']),
  keepingFirst('high', '>', ['high', 'high_at']),
  keepingFirst('head', '<', ['head_at', 'head']),
  keepingFirst('tail', '>', ['tail_at', 'tail']),
].join()}`;

export function toRows(meter: number, name: string, width: number, buckets: readonly Bucket[]): Value[][] {
  return buckets.map((bucket) => [meter, width, name, ...FIELDS.map((field) => bucket[field])]);
}

/** The rows of every tier, for points in order of time. */
export function bucketRows(meter: number, name: string, points: readonly Point[]): Value[][] {
  const keepsEnds = isRegister(name);
  let kept = points;
  return WIDTHS.flatMap((width) => {
    const buckets = toBuckets(kept, width, keepsEnds);
    kept = toPoints(buckets);
    return toRows(meter, name, width, buckets);
  });
}

export function mergeBuckets(sql: Sql, rows: readonly Value[][]): Promise<void> {
  return sql.insert(`${KEPT} (meter, width, name, ${FIELDS.join()})`, rows, MERGE);
}

const IN_RANGE = 'meter = ? AND width = ? AND name = ? AND start >= ? AND start < ?';

/** `order` is what follows `ORDER BY start`. */
export function selectBuckets(
  sql: Sql,
  meter: number,
  name: string,
  width: number,
  { from, to }: Range,
  order = '',
): Promise<Bucket[]> {
  const statement = `SELECT ${FIELDS.join()} FROM ${KEPT} WHERE ${IN_RANGE} ORDER BY start ${order}`;
  return sql.all(statement, meter, width, name, from, to);
}

/** For each time, the last bucket that starts before it and the first from it on. */
export function selectBucketsAround(
  sql: Sql,
  meter: number,
  name: string,
  width: number,
  times: readonly number[],
): Promise<Bucket[]> {
  const ofTier = 'meter = ? AND width = ? AND name = ?';
  const nearest = (pick: string, comparison: string): string =>
    `SELECT (SELECT ${pick}(start) FROM ${KEPT} WHERE ${ofTier} AND start ${comparison} times.value)
     FROM ${sql.dialect.numbers} AS times`;
  const tier = [meter, width, name];
  const values = [...tier, JSON.stringify(times)];
  return sql.all(
    `SELECT ${FIELDS.join()} FROM ${KEPT} WHERE ${ofTier} AND start IN (${nearest('max', '<')} UNION ${nearest('min', '>=')})`,
    ...tier,
    ...values,
    ...values,
  );
}

export function copyBuckets(
  sql: Sql,
  source: number,
  target: number,
  name: string,
  width: number,
  { from, to }: Range,
): Promise<void> {
  const columns = `width, name, ${FIELDS.join()}`;
  return sql.run(
    `INSERT INTO ${KEPT} (meter, ${columns}) SELECT CAST(? AS INTEGER), ${columns} FROM ${KEPT} AS copied WHERE ${IN_RANGE} ${MERGE}`,
    ...[target, source, width, name, from, to],
  );
}

export function deleteBuckets(
  sql: Sql,
  meter: number,
  names: readonly string[],
  width: number,
  { from, to }: Range,
): Promise<void> {
  return sql.run(
    `DELETE FROM ${KEPT} WHERE meter = ? AND width = ? AND name ${among(sql)} AND start >= ? AND start < ?`,
    ...[meter, width, JSON.stringify(names), from, to],
  );
}
