// The rules on the record counter. One counter may serve several sockets, whose records then alternate.
import type { Verdict } from '../receipts/facts';
import { meterFault } from '../trust/claim';
import { isSetClock, isWhole, mayShareSocket, type Place, type Step } from './step';

const DAY_MS = 86_400_000;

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

/** Leaves out those of an earlier or later run of the counter. */
function ofSameRun(others: readonly Place[], steps: readonly Step[]): readonly Place[] {
  const [from = null, to = null] = [steps[0]?.time, steps.at(-1)?.time];
  if (!isSetClock(from) || !isSetClock(to)) return others;
  return others.filter(({ time }) => !isSetClock(time) || (time > from - DAY_MS && time < to + DAY_MS));
}

/** The signer's other records within a charge's stretch of the counter. */
export class Interleaved {
  /** They may be of this meter and socket. */
  private readonly rivals: Place[];
  /** The counters that are known to have gone to another charge. */
  readonly elsewhere: number[];

  constructor(others: readonly Place[], steps: readonly Step[]) {
    const own = steps.find(({ socket }) => socket !== undefined) ?? steps[0];
    const near = ofSameRun(others, steps);
    const isRival = (other: Place): boolean => other.meter === own?.meter && mayShareSocket(other, own);
    // Whole records that overlap the charge are for the rule on overlaps.
    this.rivals = near.filter((other) => isRival(other) && !isWhole(other));
    const counters = near.filter((other) => !isRival(other) || isWhole(other)).flatMap(({ counter }) => counter ?? []);
    // A counter that was used twice shows that each socket counts for itself.
    const all = [...counters, ...new Set(steps.map(({ counter }) => counter))];
    this.elsewhere = new Set(all).size === all.length ? counters.sort((left, right) => left - right) : [];
  }

  get hasFault(): boolean {
    return this.rivals.some(({ isFault }) => isFault);
  }

  get hasAnotherCharge(): boolean {
    return this.rivals.some(({ begins, ends }) => begins || ends);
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
