// The rules on the record counter. One counter may serve several sockets, whose records then alternate.
import { DAY_MS, MINUTE_MS } from '../core/time';
import type { Verdict } from '../receipts/facts';
import { isSetClock, isWhole, mayShareSocket, type Bounds, type Step } from './step';

export const COUNTER_GAP = 'counter-gap';

/** How far the clocks of one signer's meters may differ. A fault gets more room, since it may be one of the clock. */
export const clockSkew = ({ isFault, isClockUnset }: Step): number =>
  isFault || isClockUnset ? DAY_MS : 15 * MINUTE_MS;

/** Records that only repeat the final reading add nothing, so a gap before them hides nothing. */
function findFinalEnd(steps: readonly Step[]): number {
  const last = steps.at(-1);
  const first = steps.findIndex(({ ends, time, level }) => ends && time === last?.time && level === last.level);
  return first < 0 ? steps.length - 1 : first;
}

/** The stretch of the signer's counter in which to look for other records; undefined if the charge has no gap. */
export function stretchWithGaps(steps: readonly Step[]): Bounds | undefined {
  const finalEnd = findFinalEnd(steps);
  const from = steps[0]?.counter ?? NaN;
  const to = steps[finalEnd]?.counter ?? NaN;
  return steps[0]?.onGap && to - from > finalEnd ? [from, to] : undefined;
}

/** Without its two ends, at which a neighbour may end or begin; undefined unless the clock was set for both. */
export function timeInside(steps: readonly Step[]): Bounds | undefined {
  const from = steps[0]?.origin?.time ?? steps[0]?.time ?? null;
  const to = steps.at(-1)?.time ?? null;
  return isSetClock(from) && isSetClock(to) ? [from + 1, to - 1] : undefined;
}

/** What the signer's other records say of a charge. */
export interface Surroundings {
  hasFault: boolean;
  /** Another charge of this meter and socket begins or ends inside. */
  hasAnotherCharge: boolean;
  /** The counters that are known to have gone to another charge, in rising order. */
  elsewhere: number[];
}

/** `between` are the signer's other records in the charge's stretch of the counter, and `faults` those during it. */
export function survey(
  steps: readonly Step[],
  between: readonly Step[],
  faults: readonly Step[],
): Surroundings | undefined {
  const own = steps.find(({ socket }) => socket !== undefined) ?? steps[0];
  if (!own || between.length + faults.length === 0) return undefined;
  const [from, to] = timeInside(steps) ?? [-Infinity, Infinity];
  // The rest are of an earlier or later run of the counter.
  const near = between.filter(
    (other) => !isSetClock(other.time) || (other.time > from - clockSkew(other) && other.time < to + clockSkew(other)),
  );
  // Whole records that overlap the charge are for the rule on overlaps.
  const isRival = (other: Step): boolean => other.meter === own.meter && mayShareSocket(other, own) && !isWhole(other);
  // A fault is held against a charge unless it shows that it is another meter's.
  const concerns = (other: Step): boolean =>
    other.isMeterUnnamed || own.isMeterUnnamed ? mayShareSocket(other, own) : other.meter === own.meter;
  const counters = near.filter((other) => !isRival(other)).flatMap(({ counter }) => counter ?? []);
  // A counter that was used twice shows that each socket counts for itself.
  const all = [...counters, ...new Set(steps.map(({ counter }) => counter))];
  return {
    hasFault: [...near, ...faults].some((other) => other.isFault && concerns(other)),
    hasAnotherCharge: near.some((other) => isRival(other) && (other.begins || other.ends)),
    elsewhere: new Set(all).size === all.length ? counters.sort((left, right) => left - right) : [],
  };
}

export function checkCounters(
  steps: readonly Step[],
  elsewhere: readonly number[],
  allowGaps: boolean,
  verdict: Verdict,
): void {
  const finalEnd = findFinalEnd(steps);
  let next = 0;
  steps.reduce((earlier, later, index) => {
    const from = earlier.counter;
    const to = later.counter;
    if (from === null || to === null) {
      if (later.onGap) verdict.warn('counter-missing', 'A record has no counter, so a gap would go unseen.');
    } else if (to <= from && earlier.ends && isWhole(later)) {
      // Some chargers never count their whole records.
    } else if (to === from) verdict.fail('counter-repeated', `Two different records have the counter ${to}.`);
    else if (to < from) verdict.fail('counter-fell', `The record counter falls from ${from} to ${to}.`);
    else if (later.onGap && index <= finalEnd) {
      let missing = to - from - 1;
      for (; (elsewhere[next] ?? Infinity) < to; next++) if ((elsewhere[next] ?? 0) > from) missing--;
      const gap = `The record counter jumps from ${from} to ${to}. A gap can hide a fault or join two charges.`;
      if (missing > 0 && (allowGaps || later.onGap === 'warn')) verdict.warn(COUNTER_GAP, gap);
      else if (missing > 0) verdict.fail(COUNTER_GAP, `${gap} Supply the missing records, or set allowGaps.`);
    }
    return later;
  });
}
