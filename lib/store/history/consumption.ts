// A register's rise in each period. The coarse tier gives its outline, and quarter hours fill in where it matters: at
// the boundaries, and wherever the register does not simply rise.
import { enforceLimit } from '../../core/limits';
import { Turns } from '../../core/turns';
import type { Calendar, Period } from '../../core/calendar';
import { chunksOf, type Sql } from '../sql/driver';
import { MINUTE, pointsOf, QUARTER_DAY, QUARTER_HOUR, startOf, type Bucket, type Point } from './buckets';
import type { Meter } from './meters';
import { Curve, surelyRealRise, type Kind, type Rise } from './rise';
import { readingsIn, SELECT_BUCKETS } from './series';

const PAGE = 2000;

export interface Range {
  from: number;
  to: number;
}

class Register {
  constructor(
    private readonly sql: Sql,
    private readonly meter: Meter,
    private readonly name: string,
  ) {}

  /** With two buckets on either side, which tell an outlier or a leap at the edge. */
  async outline({ from, to }: Range): Promise<Bucket[]> {
    const first = startOf(from, QUARTER_DAY);
    const buckets = (await this.select(QUARTER_DAY, 'start < ? ORDER BY start DESC LIMIT 2', first)).reverse();
    for (let start = first, page; !page || page.length === PAGE; start = (page.at(-1)?.start ?? 0) + 1) {
      page = await this.select(QUARTER_DAY, `start >= ? AND start <= ? ORDER BY start LIMIT ${PAGE}`, start, to);
      buckets.push(...page);
    }
    return [...buckets, ...(await this.select(QUARTER_DAY, 'start > ? ORDER BY start LIMIT 2', to))];
  }

  /** The quarter hours just before and from each time on. */
  async around(times: readonly number[]): Promise<Point[]> {
    const { sql, meter, name } = this;
    const nearest = (pick: string, comparison: string): string =>
      `SELECT (SELECT ${pick}(start) FROM meterproof_buckets WHERE meter = ? AND width = ${QUARTER_HOUR} AND name = ?
       AND start ${comparison} times.value) FROM ${sql.dialect.numbers} AS times`;
    const found: Point[][] = [];
    for (const chunk of chunksOf(times, PAGE / 2)) {
      const values = [meter.number, name, JSON.stringify(chunk)];
      const condition = `start IN (${nearest('max', '<')} UNION ${nearest('min', '>=')})`;
      found.push(pointsOf(await this.select(QUARTER_HOUR, condition, ...values, ...values)));
    }
    return found.flat();
  }

  async within({ start }: Bucket): Promise<Point[]> {
    return pointsOf(await this.select(QUARTER_HOUR, 'start >= ? AND start < ?', start, start + QUARTER_DAY));
  }

  /** The readings next to a time inside a quarter hour, as long as they are kept. */
  async nextTo(time: number): Promise<Point[]> {
    const { sql, meter, name } = this;
    if (time % QUARTER_HOUR === 0) return [];
    const before = await readingsIn(sql, meter, name, time - QUARTER_HOUR, time, 'DESC LIMIT 8');
    return [...before, ...(await readingsIn(sql, meter, name, time, time + QUARTER_HOUR, 'LIMIT 8'))];
  }

  /** Likewise the minutes of a stretch in which the register has leapt. */
  async minutes(from: number, to: number): Promise<Point[]> {
    return pointsOf(await this.select(MINUTE, 'start >= ? AND start <= ?', startOf(from, MINUTE), to));
  }

  private select(width: number, condition: string, ...values: (string | number)[]): Promise<Bucket[]> {
    return this.sql.all<Bucket>(`${SELECT_BUCKETS} AND ${condition}`, this.meter.number, width, this.name, ...values);
  }
}

function irregularIn(outline: readonly Bucket[], kind: Kind): Bucket[] {
  const isStep = (from?: number | null, to?: number | null, usual = 0): boolean => {
    const rise = (to ?? NaN) - (from ?? NaN);
    return rise < 0 || rise > usual + surelyRealRise(kind);
  };
  const riseIn = (index: number): number => (outline[index]?.tail ?? 0) - (outline[index]?.head ?? 0);
  return outline.filter(
    ({ head, low, high, tail }, index) =>
      head !== low ||
      tail !== high ||
      isStep(head, tail, Math.max(0, riseIn(index - 1), riseIn(index + 1))) ||
      isStep(outline[index - 1]?.tail, head) ||
      isStep(tail, outline[index + 1]?.head),
  );
}

function inOrder(points: Point[]): Point[] {
  points.sort((left, right) => left.at - right.at || left.value - right.value);
  return points.filter(({ at, value }, index) => at !== points[index - 1]?.at || value !== points[index - 1]?.value);
}

/** One row for each period in which the register is known. */
export async function consumptionOf(
  sql: Sql,
  meter: Meter,
  name: string,
  range: Range,
  period: Period,
  calendar: Calendar,
): Promise<(Rise & { start: number })[]> {
  if (!meter.latest[name]) return [];
  const register = new Register(sql, meter, name);
  const outline = await register.outline(range);
  const found = [pointsOf(outline)];
  const [earliest = Infinity, latest = -Infinity] = [found[0]?.[0]?.at, found[0]?.at(-1)?.at];
  const [from, to] = [Math.max(range.from, earliest), Math.min(range.to, latest)];
  if (from > to || (from === to && earliest < latest) || from === range.to) return [];
  const [starts, turns] = [[] as number[], new Turns()];
  for (const start of calendar.starts(period, from, Math.max(to, from + 1))) {
    enforceLimit('answerRows', starts.push(start));
    if (turns.isDue) await turns.pass();
  }
  found.push(await register.around([startOf(from, QUARTER_HOUR), from, ...starts, startOf(to, QUARTER_HOUR), to]));
  found.push(await register.nextTo(from), await register.nextTo(to));
  const kind = { name, isSigned: meter.isSigned };
  for (const bucket of irregularIn(outline, kind)) {
    const quarters = await register.within(bucket);
    const leap = quarters.findIndex(
      ({ value }, index) => value - (quarters[index - 1]?.value ?? value) > surelyRealRise(kind),
    );
    found.push(quarters, leap < 0 ? [] : await register.minutes(quarters[leap - 1]?.at ?? 0, quarters[leap]?.at ?? 0));
  }
  const curve = new Curve(inOrder(found.flat()), kind);
  return starts.map((start, index) => ({ start, ...curve.between(Math.max(start, from), starts[index + 1] ?? to) }));
}
