// The steps of a meter's own readings. The tier of six hours gives their outline, and quarter hours fill it in where it
// matters: at the times that are asked for, and wherever the register does not simply rise.
import type { Range } from '../../core/calendar';
import { HOUR_MS } from '../../core/time';
import { MINUTE, toPoints, QUARTER_DAY, QUARTER_HOUR, floorTo, type Bucket, type Point } from './buckets';
import type { History } from './history';
import type { Meter } from './meters';
import { surelyRealRise, toSteps, type Register } from './rise';
import type { Step } from './steps';

const READINGS_NEXT_TO = 8;

/** Joins the buckets that begin at `starts` where they follow each other, so that few statements read them. */
function toRanges(starts: readonly number[], width: number): Range[] {
  const ranges: Range[] = [];
  for (const from of starts) {
    const last = ranges.at(-1);
    if (last?.to === from) last.to += width;
    else ranges.push({ from, to: from + width });
  }
  return ranges;
}

class RegisterReader {
  constructor(
    private readonly history: History,
    private readonly meter: Meter,
    private readonly name: string,
  ) {}

  /** From the bucket that holds `first` to the one that holds `last`, with `margin` more on either side. */
  async across(width: number, first: number, last: number, margin: number): Promise<Bucket[]> {
    const { history, meter, name } = this;
    const from = floorTo(first, width);
    const to = floorTo(last, width) + width;
    const before = await history.buckets(meter, name, width, {
      from: -Infinity,
      to: from,
      limit: margin,
      isFromEnd: true,
    });
    return before.concat(
      await history.buckets(meter, name, width, { from, to }),
      await history.buckets(meter, name, width, { from: to, to: Infinity, limit: margin }),
    );
  }

  /** The quarter hours on both sides of each time. */
  async around(times: readonly number[]): Promise<Point[]> {
    const withQuarters = [...new Set(times.flatMap((time) => [floorTo(time, QUARTER_HOUR), time]))];
    return toPoints(await this.history.bucketsAround(this.meter, this.name, QUARTER_HOUR, withQuarters));
  }

  /** All buckets of `width` within the wider ones that begin at `starts`. */
  async within(starts: readonly number[], outerWidth: number, width: number): Promise<Point[]> {
    const found: Point[][] = [];
    for (const range of toRanges(starts, outerWidth))
      found.push(toPoints(await this.history.buckets(this.meter, this.name, width, range)));
    return found.flat();
  }

  /** The readings next to each time that lies inside a quarter hour, as long as they are kept. */
  async nextTo(times: readonly number[]): Promise<Point[]> {
    const { history, meter, name } = this;
    const limit = READINGS_NEXT_TO;
    const found: Point[] = [];
    for (const time of times.filter((each) => each % QUARTER_HOUR !== 0)) {
      found.push(
        ...(await history.readings(meter, name, { from: time - QUARTER_HOUR, to: time, limit, isFromEnd: true })),
        ...(await history.readings(meter, name, { from: time, to: time + QUARTER_HOUR, limit })),
      );
    }
    return found;
  }
}

function findIrregular(outline: readonly Bucket[], register: Register): number[] {
  const jumps = (from?: number | null, to?: number | null, usual = 0): boolean => {
    const rise = (to ?? NaN) - (from ?? NaN);
    return rise < 0 || rise > usual + surelyRealRise(register);
  };
  const riseIn = (index: number): number => (outline[index]?.tail ?? 0) - (outline[index]?.head ?? 0);
  return outline
    .filter(
      ({ head, low, high, tail }, index) =>
        head !== low ||
        tail !== high ||
        jumps(head, tail, Math.max(0, riseIn(index - 1), riseIn(index + 1))) ||
        jumps(outline[index - 1]?.tail, head) ||
        jumps(tail, outline[index + 1]?.head),
    )
    .map(({ start }) => start);
}

/** The quarter hours in which the register may have leapt. */
function findSteep(points: readonly Point[], register: Register): number[] {
  const ends = points.filter(
    ({ value }, index) => value - (points[index - 1]?.value ?? value) > surelyRealRise(register),
  );
  return [...new Set(ends.map(({ at }) => floorTo(at, QUARTER_HOUR)))];
}

function distinctInOrder(points: Point[]): Point[] {
  points.sort((left, right) => left.at - right.at || left.value - right.value);
  return points.filter(({ at, value }, index) => at !== points[index - 1]?.at || value !== points[index - 1]?.value);
}

/**
 * `times` are in order. A step that holds one of them lies between two neighbouring readings; others may join several.
 * The steps reach beyond the first and last time wherever the readings do.
 */
export async function readOwnSteps(
  history: History,
  meter: Meter,
  name: string,
  times: readonly number[],
): Promise<Step[]> {
  const from = times[0];
  const to = times.at(-1);
  if (!meter.latest[name] || from === undefined || to === undefined) return [];
  const { isSigned, stamp, replacedAt } = meter;
  const register = { name, isSigned, isSubMeter: stamp !== undefined, replacedAt };
  const reader = new RegisterReader(history, meter, name);
  // Two buckets on either side tell an outlier or a leap at the edge.
  const outline = await reader.across(QUARTER_DAY, from, to, 2);
  const irregular = await reader.within(findIrregular(outline, register), QUARTER_DAY, QUARTER_HOUR);
  const steep = findSteep(irregular, register).filter((start) => start + QUARTER_HOUR > meter.minutesFrom);
  const replacements = meter.replacedAt.filter((time) => time > from - QUARTER_DAY && time < to + QUARTER_DAY);
  const isDense = to - from < times.length * (HOUR_MS / 2);
  const points = toPoints(outline).concat(
    irregular,
    await reader.within(steep, QUARTER_HOUR, MINUTE),
    isDense ? toPoints(await reader.across(QUARTER_HOUR, from, to, 1)) : await reader.around(times),
    await reader.around(replacements),
    await reader.nextTo([from, to, ...replacements]),
  );
  return toSteps(distinctInOrder(points), register);
}
