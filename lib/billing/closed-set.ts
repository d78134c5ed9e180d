import { SetupError } from '../core/findings';
import { countLeading, gather, isArray } from '../core/objects';
import type { MeterRecord } from '../core/record';
import { atOnce, type Work } from '../core/turns';
import type { Parsed } from '../trust/claim';
import { verifyDocument, type Document } from '../trust/documents';
import { Bills } from './bills';
import { stretchWithGaps, timeInside } from './counters';
import { groupIntoCharges, sortOut, type Group } from './grouping';
import { isEmptyMessage, parseHanded } from './intake';
import type { Charge, ChargeOptions } from './judge';
import { apartFromBills, ruleOn } from './rule';
import { isAuthentic, signerOf, stepOf, type Step } from './step';

function* parseAll(records: readonly unknown[], options: ChargeOptions): Generator<Parsed, void> {
  for (const record of records) if (!isEmptyMessage(record)) yield parseHanded(record, options);
}

export function handedDocument(records: readonly unknown[], options: ChargeOptions): Document {
  return { input: null, claims: parseAll(records, options) };
}

/** A charge with more of its signer's records in between than this keeps its gap. */
const MOST_BETWEEN = 10_000;

type Finder = (steps: readonly Step[], range: readonly [from: number, to: number] | undefined) => Step[];

/** Finds those of `candidates` that are of a charge's signer, but not of the charge, and whose `measure` is in a range. */
function* indexOf(candidates: readonly Step[], measure: (step: Step) => number | null): Work<never, Finder> {
  const bySigner = yield* sortOut(
    candidates.filter((step) => measure(step) !== null && isAuthentic(step)),
    signerOf,
  );
  const placeOf = (step: Step): number => measure(step) ?? 0;
  for (const own of bySigner.values()) {
    own.sort((left, right) => placeOf(left) - placeOf(right));
    yield null;
  }
  return (steps, range) => {
    const all = steps[0] && bySigner.get(signerOf(steps[0]));
    if (!range || !all) return [];
    const firstFrom = (place: number): number => countLeading(all, (step) => placeOf(step) < place);
    const [start, own] = [firstFrom(range[0]), new Set(steps)];
    return all.slice(start, Math.min(firstFrom(range[1] + 1), start + MOST_BETWEEN)).filter((step) => !own.has(step));
  };
}

/** What the billing rule needs to know of the other records. Most sets have no gap and no fault, and need no index. */
function* othersIn(groups: readonly Group[]): Work<never, (steps: readonly Step[]) => Step[]> {
  const all = gather(groups, ({ steps }) => steps);
  const [faults, hasGaps] = [all.filter(({ isFault }) => isFault), groups.some(({ steps }) => stretchWithGaps(steps))];
  if (faults.length === 0 && !hasGaps) return () => [];
  const byCounter = yield* indexOf(hasGaps ? all : [], ({ counter }) => counter);
  const byTime = yield* indexOf(faults, ({ time }) => time);
  return (steps) => [...byCounter(steps, stretchWithGaps(steps)), ...byTime(steps, timeInside(steps))];
}

/** Of charges that overlap, the one that begins first is billed, and of those the longest, whatever the input's order. */
function byPrecedence({ steps: left }: Group, { steps: right }: Group): number {
  const [one, other] = [left[0]?.origin ?? left[0], right[0]?.origin ?? right[0]];
  return (
    (one?.time ?? 0) - (other?.time ?? 0) ||
    (one?.level ?? 0) - (other?.level ?? 0) ||
    (right.at(-1)?.level ?? 0) - (left.at(-1)?.level ?? 0)
  );
}

/** Judges records that were verified just now. The charges come in the order in which they first appear. */
export function* judgeClosedSet(records: readonly MeterRecord[], options: ChargeOptions): Work<Charge> {
  const steps: Step[] = [];
  // A file with nothing else in it still needs an answer.
  for (const record of records.every(isEmptyMessage) ? records : records.filter((one) => !isEmptyMessage(one))) {
    steps.push(stepOf(record, steps.length));
    yield null;
  }
  const groups: Group[] = [];
  for (const group of groupIntoCharges(steps)) {
    if (group) groups.push(group);
    yield null;
  }
  const othersOf = yield* othersIn(groups);
  const [bills, charges] = [new Bills(), new Map<Group, Charge>()];
  for (const own of (yield* sortOut(groups, (group) => group.steps[0]?.meter)).values()) {
    for (const group of own.sort(byPrecedence)) {
      const { charge, bill } = ruleOn(
        { steps: group.steps, others: othersOf(group.steps), doubt: group.reason },
        bills,
        options,
      );
      if (bill) bills.add(bill);
      charges.set(group, charge);
      yield null;
    }
  }
  for (const group of groups) {
    const charge = charges.get(group);
    if (charge) yield apartFromBills(charge, bills);
  }
}

/** Judges a closed set. It keeps no state, so the same records always get the same verdicts. */
export function verifyCharges(records: readonly MeterRecord[], options: ChargeOptions = {}): Charge[] {
  if (!isArray(records)) throw new SetupError('bad-input', 'verifyCharges() needs an array of records.');
  const verified = verifyDocument(handedDocument(records, options), options);
  return atOnce(judgeClosedSet(verified, options));
}
