// A value over time, in at most 1,000 points that are real readings and include the peaks.
import type { Sql } from '../sql/driver';
import { bucketsOf, FIELDS, MINUTE, pointsOf, startOf, WIDTHS, type Bucket, type Point } from './buckets';
import type { Meter } from './meters';

const MOST_POINTS = 1000;
/** The finest tier with no more rows than this answers. */
const MOST_ROWS = 2500;

export const SELECT_BUCKETS = `SELECT ${FIELDS.join()} FROM meterproof_buckets WHERE meter = ? AND width = ? AND name = ?`;

export async function readingsIn(
  sql: Sql,
  meter: Meter,
  name: string,
  from: number,
  to: number,
  order = '',
): Promise<Point[]> {
  const statement = `SELECT at, readings FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ? ORDER BY at ${order}`;
  const rows = await sql.all<{ at: number; readings: string }>(statement, meter.number, from, to);
  return rows.flatMap(({ at, readings }) => {
    const value = (JSON.parse(readings) as Partial<Record<string, number>>)[name];
    return value === undefined ? [] : { at, value };
  });
}

class Source {
  constructor(
    private readonly sql: Sql,
    private readonly meter: Meter,
    private readonly name: string,
  ) {}

  /** Tier -1 is the readings themselves. */
  isKept(tier: number, from: number): boolean {
    return from >= (tier < 0 ? this.meter.readingsFrom : WIDTHS[tier] === MINUTE ? this.meter.minutesFrom : -Infinity);
  }

  async isFew(tier: number, from: number, to: number): Promise<boolean> {
    const { sql, meter, name } = this;
    const [width, beyond] = [WIDTHS[tier], `LIMIT 1 OFFSET ${MOST_ROWS}`];
    const rows = await (width === undefined
      ? sql.all(
          `SELECT at FROM meterproof_readings WHERE meter = ? AND at >= ? AND at < ? ${beyond}`,
          meter.number,
          from,
          to,
        )
      : sql.all(`${SELECT_BUCKETS} AND start >= ? AND start < ? ${beyond}`, meter.number, width, name, from, to));
    return rows.length === 0;
  }

  /** A bucket that reaches over an end may have its peak outside, so the ends come from the finer tiers. */
  async points(tier: number, from: number, to: number): Promise<Point[]> {
    const { sql, meter, name } = this;
    const width = WIDTHS[tier];
    if (from >= to) return [];
    if (width === undefined) return readingsIn(sql, meter, name, from, to);
    const whole = async (start: number, end: number): Promise<Point[]> =>
      pointsOf(
        await sql.all<Bucket>(
          `${SELECT_BUCKETS} AND start >= ? AND start < ? ORDER BY start`,
          meter.number,
          width,
          name,
          start,
          end,
        ),
      );
    const edge = async (start: number, end: number): Promise<Point[]> =>
      this.isKept(tier - 1, start)
        ? this.points(tier - 1, start, end)
        : (await whole(startOf(start, width), end)).filter(({ at }) => at >= start && at < end);
    const [first, last] = [startOf(from + width - 1, width), startOf(to, width)];
    if (first > last) return edge(from, to);
    return [...(await edge(from, first)), ...(await whole(first, last)), ...(await edge(last, to))];
  }
}

function withPeaksKept(points: Point[]): Point[] {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || points.length <= MOST_POINTS) return points;
  // Each slot gives its lowest and highest, and the two ends stay.
  const width = Math.ceil((last.at - first.at + 1) / (MOST_POINTS / 2 - 2));
  return [first, ...pointsOf(bucketsOf(points.slice(1, -1), width, false)), last];
}

export async function seriesOf(sql: Sql, meter: Meter, name: string, since: number, until: number): Promise<Point[]> {
  const [at, value] = meter.latest[name] ?? [];
  if (at === undefined || value === undefined) return [];
  const [from, to] = [Math.max(since, meter.firstAt), Math.min(until, at + 1)];
  const source = new Source(sql, meter, name);
  let tier = -1;
  while (tier < WIDTHS.length - 1 && !(source.isKept(tier, from) && (await source.isFew(tier, from, to)))) tier++;
  return withPeaksKept(await source.points(tier, from, to));
}
