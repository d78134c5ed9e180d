// The rules on the record counter. One counter may serve several sockets, whose records then alternate.
import type { Verdict } from '../receipts/facts';
import { meterFault } from '../trust/claim';
import { isSetClock, isWhole, mayShareSocket, type Place, type Step } from './step';

/** How far the clocks of one signer's meters may differ. A fault gets more room, since it may be one of the clock. */
const SKEW_MS = 900_000;
const FAULT_SKEW_MS = 86_400_000;

/** Records that only repeat the final reading add nothing, so a gap before them hides nothing. */
function upToFinalEnd(steps: readonly Step[]): number {
  const last = steps.at(-1);
  const first = steps.findIndex(({ ends, time, level }) => ends && time === last?.time && level === last.level);
  return first < 0 ? steps.length - 1 : first;
}

/** The stretch of the signer's counter in which to look for other records; undefined if the charge has no gap. */
export function stretchWithGaps(steps: readonly Step[]): [from: number, to: number] | undefined {
  const finalEnd = upToFinalEnd(steps);
  const [from = null, to = null] = [steps[0]?.counter, steps[finalEnd]?.counter];
  return from !== null && to !== null && steps[0]?.onGap && to - from > finalEnd ? [from, to] : undefined;
}

/** Without its two ends, at which a neighbour may end or begin; undefined unless the clock was set for both. */
export function timeInside(steps: readonly Step[]): [from: number, to: number] | undefined {
  const [from = null, to = null] = [steps[0]?.origin?.time ?? steps[0]?.time, steps.at(-1)?.time];
  return isSetClock(from) && isSetClock(to) ? [from + 1, to - 1] : undefined;
}

/** Leaves out those of an earlier or later run of the counter. */
function ofSameRun(others: readonly Place[], steps: readonly Step[]): readonly Place[] {
  const [from, to] = timeInside(steps) ?? [-Infinity, Infinity];
  return others.filter(({ time, isFault, isClockUnset }) => {
    const skew = isFault || isClockUnset ? FAULT_SKEW_MS : SKEW_MS;
    return !isSetClock(time) || (time > from - skew && time < to + skew);
  });
}

/** A fault is held against a charge unless it shows that it is another meter's. */
function concerns(fault: Place, own: Place): boolean {
  return fault.isMeterUnnamed || own.isMeterUnnamed ? mayShareSocket(fault, own) : fault.meter === own.meter;
}

/** The signer's other records within a charge's stretch of the counter, and its faults within the charge's time. */
export class Interleaved {
  readonly hasFault: boolean;
  /** Another charge of this meter and socket begins or ends inside. */
  readonly hasAnotherCharge: boolean;
  /** The counters that are known to have gone to another charge. */
  readonly elsewhere: number[];

  constructor(others: readonly Place[], steps: readonly Step[]) {
    const own = steps.find(({ socket }) => socket !== undefined) ?? steps[0];
    const near = ofSameRun([...new Set(others)], steps);
    // Whole records that overlap the charge are for the rule on overlaps.
    const isRival = (other: Place): boolean =>
      other.meter === own?.meter && mayShareSocket(other, own) && !isWhole(other);
    this.hasFault = own !== undefined && near.some((other) => other.isFault && concerns(other, own));
    this.hasAnotherCharge = near.some((other) => isRival(other) && (other.begins || other.ends));
    const counters = near.filter((other) => !isRival(other)).flatMap(({ counter }) => counter ?? []);
    // A counter that was used twice shows that each socket counts for itself.
    const all = [...counters, ...new Set(steps.map(({ counter }) => counter))];
    this.elsewhere = new Set(all).size === all.length ? counters.sort((left, right) => left - right) : [];
  }
}

export function checkCounters(
  steps: readonly Step[],
  between: Interleaved | undefined,
  allowGaps: boolean,
  verdict: Verdict,
): void {
  const [finalEnd, elsewhere] = [upToFinalEnd(steps), between?.elsewhere ?? []];
  let next = 0;
  steps.reduce((earlier, later, index) => {
    const [from, to] = [earlier.counter, later.counter];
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
      if (missing > 0 && (allowGaps || later.onGap === 'warn')) verdict.warn('counter-gap', gap);
      else if (missing > 0) verdict.fail('counter-gap', `${gap} Supply the missing records, or set allowGaps.`);
    }
    return later;
  });
  if (!between?.hasFault) return;
  const { code, message } = meterFault('one of its records between this begin and this end says so');
  verdict.fail(code, message);
}
