// The one billing rule: a verdict follows from a charge's records, its signer's other records, and the other bills.
import type { Finding } from '../core/findings';
import { countLeading, gather } from '../core/objects';
import { sha256Hex } from '../core/record';
import type { Work } from '../core/turns';
import { ALREADY_BILLED, Bills, createBill } from './bills';
import { stretchWithGaps, survey, timeInside, type Surroundings } from './counters';
import { identify, judge, refuse, type Charge } from './judge';
import { sortOut, type Group } from './sequence';
import { isAuthentic, isSetClock, signerKey, type Bounds, type Step } from './step';

const ACROSS_ANOTHER: Finding = {
  code: 'not-one-charge',
  message: 'Another charge of this meter begins or ends between this begin and this end.',
};

/** A charge with more of its signer's records in between than this keeps its gap. */
const MOST_BETWEEN = 10_000;

type Finder = (steps: readonly Step[], range: Bounds | undefined) => Step[];

/** Finds those of `candidates` that share a charge's key, but are not of the charge, and whose `measure` is in a range. */
function* createFinder(
  candidates: readonly Step[],
  toKey: (step: Step) => string,
  measure: (step: Step) => number | null,
): Work<never, Finder> {
  const byKey = yield* sortOut(
    candidates.filter((step) => measure(step) !== null && isAuthentic(step)),
    toKey,
  );
  const place = (step: Step): number => measure(step) ?? 0;
  for (const own of byKey.values()) {
    own.sort((left, right) => place(left) - place(right));
    yield null;
  }
  return (steps, range) => {
    const all = range && steps[0] && byKey.get(toKey(steps[0]));
    if (!all) return [];
    const start = countLeading(all, (step) => place(step) < range[0]);
    const end = countLeading(all, (step) => place(step) <= range[1]);
    const own = new Set(steps);
    return all.slice(start, Math.min(end, start + MOST_BETWEEN)).filter((step) => !own.has(step));
  };
}

/** Without its two ends. A register from zero passes the same values in every charge, and so tells nothing. */
function levelsInside(steps: readonly Step[]): Bounds | undefined {
  const from = steps[0]?.origin?.level;
  return from ? [from + 0.001, (steps.at(-1)?.level ?? 0) - 0.001] : undefined;
}

/** Most sets have no gap and no fault, and need no index. */
function* prepareSurvey(groups: readonly Group[]): Work<never, (steps: readonly Step[]) => Surroundings | undefined> {
  const all = gather(groups, ({ steps }) => steps);
  const faults = all.filter(({ isFault }) => isFault);
  const hasGaps = groups.some(({ steps }) => stretchWithGaps(steps));
  if (faults.length === 0 && !hasGaps) return () => undefined;
  const counterKey = (step: Step): string =>
    `${step.record.format} ${step.series.length} ${step.series} ${signerKey(step)}`;
  const byCounter = yield* createFinder(hasGaps ? all : [], counterKey, ({ counter }) => counter);
  const byTime = yield* createFinder(faults, signerKey, ({ time }) => time);
  // Only its reading can place a fault that has neither a counter nor a set clock.
  const unplaced = faults.filter(({ counter, time }) => counter === null && !isSetClock(time));
  const byLevel = yield* createFinder(unplaced, signerKey, ({ level }) => level);
  return (steps) =>
    survey(steps, byCounter(steps, stretchWithGaps(steps)), [
      ...byTime(steps, timeInside(steps)),
      ...byLevel(steps, levelsInside(steps)),
    ]);
}

/** Of charges that overlap, the one that begins first is billed, and of those the longest, whatever the input's order. */
function byPrecedence({ steps: left }: Group, { steps: right }: Group): number {
  const one = left[0]?.origin ?? left[0];
  const other = right[0]?.origin ?? right[0];
  return (
    (one?.time ?? 0) - (other?.time ?? 0) ||
    (one?.level ?? 0) - (other?.level ?? 0) ||
    (right.at(-1)?.level ?? 0) - (left.at(-1)?.level ?? 0) ||
    (left[0]?.counter ?? 0) - (right[0]?.counter ?? 0) ||
    (left[0]?.record.id ?? '').localeCompare(right[0]?.record.id ?? '', 'en')
  );
}

/** Judges each group, except those of which `settled` says already whether they are billable. */
export function* judgeGroups(
  groups: readonly Group[],
  allowGaps: boolean,
  settled?: ReadonlyMap<Group, boolean>,
): Work<never, Map<Group, Charge>> {
  const surveyAround = yield* prepareSurvey(groups);
  const bills = new Bills();
  const charges = new Map<Group, Charge>();
  for (const own of (yield* sortOut(groups, ({ steps }) => steps[0]?.meter)).values()) {
    for (const group of own.sort(byPrecedence)) {
      const { steps } = group;
      yield null;
      if (settled?.get(group)) bills.add(createBill(steps, identify(steps)));
      if (settled?.has(group)) continue;
      const around = surveyAround(steps);
      const charge = judge(group, allowGaps || steps.some(({ allowsGaps }) => allowsGaps), around);
      const bill = charge.billable ? createBill(steps, charge) : undefined;
      const across = around?.hasAnotherCharge ? ACROSS_ANOTHER : undefined;
      const reason = bill && (group.doubt ?? (bills.overlap(bill) ? ALREADY_BILLED : across));
      if (bill && !reason) bills.add(bill);
      charges.set(group, reason ? refuse(charge, reason) : charge);
    }
  }
  // A verdict against a charge must not take the place of a bill in a table that is keyed by id.
  for (const charge of charges.values()) {
    if (!charge.billable && bills.ids.has(charge.id))
      charge.id = sha256Hex(`after ${charge.id} ${charge.records.at(-1)?.id ?? ''}`);
  }
  return charges;
}
