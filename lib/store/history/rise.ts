// Turns a register's readings into steps, as if its meter had never been replaced and had never sent a wrong total.
import { countLeading, gather } from '../../core/objects';
import { HOUR_MS, MINUTE_MS } from '../../core/time';
import type { Point } from './buckets';
import { toMillionths, type Step } from './steps';

/** Readings that are further apart leave a gap. Hourly ones are never quite on time. */
export const GAP_MS = HOUR_MS + 5 * MINUTE_MS;

/** More than is delivered in an hour, and what a register may move in one step whatever the time. */
const LEAPS = {
  house: { hourly: 1e5, atOnce: 5e4 },
  charger: { hourly: 1e6, atOnce: 1e5 },
  volume: { hourly: 100, atOnce: 100 },
  // As in the guard of sub-meters, which has nothing to compare the first count after a deploy with.
  subMeterVolume: { hourly: 60, atOnce: 10 },
};
/** A plant that is larger than that shows it in the steps around. */
const STEEPER = 20;

/** Water flows back when a boiler warms up, and is counted again when it comes forward. */
export const isBackFlow = (before: number, volume: number): boolean => volume < before && before - volume <= 0.05;

/** How many readings in a row can be wrong. */
export const LONGEST_DIP = 2000;

export interface Register {
  name: string;
  isSigned: boolean;
  /** It reports through a P1 port. */
  isSubMeter?: boolean;
  /** The times from which on the readings are known to be another device's. */
  replacedAt: readonly number[];
}

export interface Rise {
  value: number;
  isEstimate: boolean;
}

function leapLimits({ name, isSigned, isSubMeter }: Register): (typeof LEAPS)['house'] {
  if (name === 'volume') return isSubMeter ? LEAPS.subMeterVolume : LEAPS.volume;
  return isSigned ? LEAPS.charger : LEAPS.house;
}

/** A rise above this needs a look at the single steps. */
export const surelyRealRise = (register: Register): number => leapLimits(register).atOnce;

/** Where a register that has left `level` jumps back to it. A new meter would go on from where it is. */
function findReturn(points: readonly Point[], start: number, level: number): number | undefined {
  const halfway = (level + (points[start]?.value ?? 0)) / 2;
  const isAway = ({ value }: Point): boolean => value < halfway === halfway < level;
  let end = start;
  while (end < Math.min(points.length, start + LONGEST_DIP) && isAway(points[end] as Point)) end++;
  const back = points[end];
  return back && back.value >= level && !isAway(back) ? end : undefined;
}

/** Drops a single reading above its two neighbours, and a run that has fallen or leapt and then returns. */
function withoutOutliers(points: readonly Point[], register: Register): Point[] {
  const kept: Point[] = [];
  let resume = 0;
  points.forEach((point, index) => {
    const before = kept.at(-1)?.value ?? NaN;
    const after = points[index + 1]?.value ?? NaN;
    if (index < resume) return;
    if (register.name === 'volume' && isBackFlow(before, point.value)) {
      kept.push({ at: point.at, value: before });
      return;
    }
    const hasLeft = point.value < before || (index > resume && isLeap(points, index, register));
    if (hasLeft) resume = findReturn(points, index, before) ?? resume;
    if (index >= resume && !(before <= after && point.value > after)) kept.push(point);
  });
  return kept;
}

function byDevice(points: readonly Point[], { replacedAt }: Register): Point[][] {
  const times = [-Infinity, ...replacedAt].sort((left, right) => left - right);
  const starts = times.map((time) => countLeading(points, ({ at }) => at < time));
  return starts.map((start, index) => points.slice(start, starts[index + 1]));
}

const hourlyRise = (from?: Point, to?: Point): number =>
  from && to ? (HOUR_MS * (to.value - from.value)) / Math.max(1, to.at - from.at) : 0;

/** Whether the step to `points[index]` is more than can have been used. */
export function isLeap(points: readonly Point[], index: number, register: Register): boolean {
  const { hourly, atOnce } = leapLimits(register);
  const before = points[index - 1] as Point;
  const point = points[index] as Point;
  if (point.value - before.value <= atOnce + (hourly * (point.at - before.at)) / HOUR_MS) return false;
  if (register.isSubMeter && register.name === 'volume') return true;
  const around = Math.max(hourlyRise(points[index - 2], before), hourlyRise(point, points[index + 1]));
  return hourlyRise(before, point) > STEEPER * around;
}

function stepTo(points: readonly Point[], index: number, register: Register): Step {
  const { at: from, value: before } = points[index - 1] as Point;
  const { at: to, value } = points[index] as Point;
  const isReplaced = register.replacedAt.some((time) => from < time && time <= to);
  if (value >= before && !isReplaced && !isLeap(points, index, register)) {
    const total = toMillionths(before);
    return { from, to, amount: toMillionths(value) - total, total, isEstimate: false };
  }
  // Some chargers count each charge from zero on the register that others use for the total.
  const isRestart =
    !isReplaced && value < before && (register.name === 'chargeEnergy' || (register.isSigned && value === 0));
  return { from, to, amount: 0, total: undefined, isEstimate: !isRestart, isUnknown: !isRestart && to - from > GAP_MS };
}

function join(first: Step, second: Step): Step {
  return {
    from: first.from,
    to: second.to,
    amount: first.amount + second.amount,
    total: second.total === undefined ? undefined : first.total,
    isEstimate: first.isEstimate || second.isEstimate,
    isUnknown: first.isUnknown === true || second.isUnknown,
  };
}

/** `readings` are in order of time. Those of a single moment give a step of one millisecond. */
export function toSteps(readings: readonly Point[], register: Register): Step[] {
  const points =
    register.isSigned || register.name === 'chargeEnergy'
      ? readings
      : gather(byDevice(readings, register), (own) => withoutOutliers(own, register));
  if (!points[0]) return [];
  const { at, value } = points[0];
  let last: Step = { from: at, to: at, amount: 0, total: toMillionths(value), isEstimate: false };
  const steps: Step[] = [];
  for (let index = 1; index < points.length; index++) {
    const step = stepTo(points, index, register);
    const takesNoTime = step.from === step.to || last.from === last.to;
    if (!takesNoTime) steps.push(last);
    last = takesNoTime ? join(last, step) : step;
  }
  steps.push({ ...last, to: Math.max(last.to, last.from + 1) });
  return steps;
}
