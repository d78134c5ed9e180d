// Home Assistant books every step of a total at once and for good. The history can drop a stray reading when it sees
// the next one; here a doubtful total must wait for it. A new level that lasts is shifted to continue the old one.
import type { ValueName } from '../../core/obis';
import { HOUR_MS, MINUTE_MS } from '../../core/time';
import { isRegister, type Point } from '../../store/history/buckets';
import { isBackFlow, isLeap, type Register } from '../../store/history/rise';
import type { Sample } from '../../store/history/samples';
import { fromMillionths, toMillionths } from '../../store/history/steps';

/** The readings at a doubtful level. */
export interface Doubt {
  first: Point;
  last: Point;
  count: number;
  /** By the monotonic clock. */
  firstSeen: number;
}

export interface Total {
  /** As the meter sent it. Undefined before the first that was believed. */
  value: number | undefined;
  at: number;
  /** What is added to it, once the meter has been replaced or reset. */
  offset?: number;
  doubt?: Doubt;
}

/** A replaced meter stays at its level. A meter that starts up, or a few records that are sent again, do not. */
const PROOF = { readings: 3, forMs: 10 * MINUTE_MS };
/** Export may be 0 for good, but these are only while a meter starts up or is new. */
const COUNTING: readonly ValueName[] = ['energyImport', 'volume', 'heatEnergy'];

export const addOffset = (value: number, offset = 0): number =>
  offset === 0 ? value : fromMillionths(toMillionths(value) + toMillionths(offset));

const follows = (from: Point, to: Point, register: Register): boolean =>
  to.value >= from.value && !isLeap([from, to], 1, register);

/** Counts a reading towards its level, and gives the doubt once that level has lasted. */
function prove(known: Total, point: Point, now: number, register: Register): Doubt | undefined {
  const { doubt } = known;
  // Zeros say nothing of the count that follows them. Every step of a large plant looks like a leap.
  const goesOn =
    doubt !== undefined &&
    (doubt.last.value > 0 || point.value === 0) &&
    (follows(doubt.last, point, register) || (doubt.last.value > (known.value ?? 0) && point.value > doubt.last.value));
  // A wrong count is often repeated, so only one that moves proves anything.
  if (goesOn && point.value === doubt.last.value && point.value > 0) return undefined;
  const { first, count, firstSeen } = goesOn ? doubt : { first: point, count: 0, firstSeen: now };
  known.doubt = { first, last: point, count: count + 1, firstSeen };
  const lastedMs = Math.max(point.at - first.at, now - firstSeen);
  return count + 1 >= PROOF.readings && lastedMs >= PROOF.forMs ? known.doubt : undefined;
}

function judge(known: Total, point: Point, now: number, register: Register): boolean {
  const { value, at, offset, doubt } = known;
  if (value === undefined)
    return point.value !== 0 || !COUNTING.includes(register.name as ValueName) || !!prove(known, point, now, register);
  // Waiting makes no leap plausible, but a clock that is set meanwhile can show that the time has really passed.
  const isSameLeap = doubt !== undefined && doubt.first.value > value && point.value >= doubt.first.value;
  const before = { value, at: Math.min(point.at, isSameLeap ? at + now - doubt.firstSeen : at) };
  if (follows(before, point, register)) return true;
  if (point.value === 0 || (register.name === 'volume' && isBackFlow(value, point.value))) {
    known.doubt = undefined;
    return false;
  }
  const level = prove(known, point, now, register);
  if (!level) return false;
  const { first, last } = level;
  // A slight fall corrects a total that was too high, and must take back what that one has booked.
  if (first.value > value / 2 && follows(first, { value, at: first.at + HOUR_MS }, register)) return true;
  const published = { value: addOffset(value, offset), at };
  const isUse = (from: Point): boolean => first.value >= from.value && !isLeap([from, first, last], 1, register);
  // The meter's own total is published again as soon as it fits.
  if (!isUse({ value, at })) known.offset = offset && isUse(published) ? undefined : published.value - first.value;
  return true;
}

/** Whether a sample's value may be published. It notes its doubts and the offset in `known`. */
export function believeTotal(name: ValueName, known: Total, point: Point, sample: Sample, now: number): boolean {
  // A charge's energy starts anew with each charge.
  if (!isRegister(name) || name === 'chargeEnergy') return true;
  const { isSigned, hasOwnTime, stamp } = sample;
  if (isSigned && hasOwnTime) {
    // It is no stray. Some chargers count each charge from zero.
    const fall = (known.value ?? 0) - point.value;
    if (fall > 0 && point.at === known.at) return false;
    if (fall > 0) known.offset = addOffset(fall, known.offset);
  } else if (!judge(known, point, now, { name, isSigned, isSubMeter: stamp !== undefined, replacedAt: [] }))
    return false;
  known.doubt = undefined;
  return true;
}
