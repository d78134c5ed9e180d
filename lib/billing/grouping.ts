// Sorts a closed set of records into charges. Signed fields alone can make a charge billable. Labels and the order of
// the input serve only to put a record that cannot be trusted with the charge that it spoils.
import type { Finding } from '../core/findings';
import { addTo, countLeading } from '../core/objects';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { hasBegin, hasEnd, isAuthentic, claimedMeterOf, mayShareSocket, seriesOf, type Step } from './step';
import { inOrder } from './order';
import { splitIntoCharges } from './sequence';
import { adoptInvoice } from './invoice';

export interface Group {
  steps: Step[];
  reason?: Finding;
}

const labelOf = ({ record }: Step): string | undefined => record.hints?.transactionId;
const firstPosition = ({ steps }: Group): number =>
  steps.reduce((least, { position }) => Math.min(least, position), Infinity);

/** `groupBy`, with a chance to be interrupted after each item. */
export function* sortOut<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Work<never, Map<Key, Item[]>> {
  const sorted = new Map<Key, Item[]>();
  for (const item of items) {
    addTo(sorted, keyOf(item), item);
    yield null;
  }
  return sorted;
}

function* bySignedFields(steps: readonly Step[]): Work<never, Group[]> {
  const groups: Group[] = [];
  for (const series of (yield* sortOut(steps, seriesOf)).values()) {
    for (const own of splitIntoCharges(series)) {
      if (own) groups.push({ steps: own });
      yield null;
    }
  }
  return groups;
}

/** The first of each set of equal records. */
function* distinctIn(steps: readonly Step[]): Work<never, Step[]> {
  const seen = new Map<string, MeterRecord[]>();
  const distinct: Step[] = [];
  for (const step of steps) {
    const { id, signature, reason } = step.record;
    const isSame = (other: MeterRecord): boolean =>
      other.signature?.publicKey === signature?.publicKey && other.reason?.code === reason?.code;
    // Only the latest few are compared, so that a flood of copies under ever new keys takes no quadratic time.
    const earlier = seen.get(id)?.slice(-8).find(isSame);
    if (earlier) adoptInvoice(earlier, step.record);
    else {
      addTo(seen, id, step.record);
      distinct.push(step);
    }
    yield null;
  }
  return distinct;
}

interface Span {
  group: Group;
  from: number;
  to: number;
  isBegun: boolean;
  isEnded: boolean;
}

function* spansOf(groups: readonly Group[], measure: (step: Step) => number | null): Work<never, Span[]> {
  const spans: Span[] = [];
  for (const group of groups) {
    const places = group.steps.flatMap((step) => measure(step) ?? []).sort((left, right) => left - right);
    const [from, to] = [places[0], places.at(-1)];
    if (from !== undefined && to !== undefined)
      spans.push({ group, from, to, isBegun: hasBegin(group.steps), isEnded: hasEnd(group.steps) });
    yield null;
  }
  return spans.sort((left, right) => left.from - right.from);
}

/** The span that holds `place`, or whose open side faces it. */
function spanAround(spans: readonly Span[], place: number | null, step: Step): Group | undefined {
  if (place === null) return undefined;
  const low = countLeading(spans, ({ from }) => from <= place);
  const [before, after] = [spans[low - 1], spans[low]];
  if (before && (place <= before.to || (!before.isEnded && !step.begins))) return before.group;
  return after && !after.isBegun && !step.ends ? after.group : undefined;
}

/** Puts each unproven record with the charge that it claims to be part of, and returns those that fit none. */
function* attach(unproven: readonly Step[], groups: readonly Group[]): Work<never, Step[]> {
  if (unproven.length === 0) return [];
  const byCounter = new Map<string | undefined, Span[]>();
  for (const [meter, own] of yield* sortOut(groups, ({ steps }) => steps[0] && claimedMeterOf(steps[0]))) {
    byCounter.set(meter, yield* spansOf(own, ({ counter }) => counter));
  }
  const byPosition = yield* spansOf(groups, ({ position }) => position);
  const byLabel = yield* sortOut(groups, ({ steps }) => steps.map(labelOf).find(Boolean));
  // Records of a meter that has no proven charge here may well stand between those of another.
  const withOwnCharge = new Set(
    unproven
      .filter(({ begins, ends }) => begins || ends)
      .map(claimedMeterOf)
      .filter((meter) => !byCounter.has(meter)),
  );
  const strays: Step[] = [];
  for (const step of unproven) {
    const label = labelOf(step);
    const labelled = label === undefined ? undefined : byLabel.get(label);
    const isWholeItself = step.begins && step.ends;
    const mayBeInside = label === undefined && !step.begins && !step.ends && !withOwnCharge.has(claimedMeterOf(step));
    const home =
      spanAround(byCounter.get(claimedMeterOf(step)) ?? [], step.counter, step) ??
      (labelled?.length === 1 && !isWholeItself ? labelled[0] : undefined) ??
      (mayBeInside ? spanAround(byPosition, step.position, step) : undefined);
    (home?.steps ?? strays).push(step);
    yield null;
  }
  return strays;
}

const NOT_ONE_CHARGE: Finding = {
  code: 'not-one-charge',
  message: 'The begin and the end were handed over together, but their signed fields do not make them one charge.',
};

/** A begin and an end that were meant as a pair are reported as one, so that the verdict can say why they are none. */
function* joinHalves(groups: Group[]): Work<never, Group[]> {
  const halves = (yield* sortOut(groups, ({ steps }) => hasBegin(steps) !== hasEnd(steps))).get(true) ?? [];
  const joined = new Set<Group>();
  for (const [label, own] of yield* sortOut(halves, ({ steps }) => steps.map(labelOf).find(Boolean))) {
    const [first, second] = [own.find(({ steps }) => hasBegin(steps)), own.find(({ steps }) => hasEnd(steps))];
    if (own.length !== 2 || !first || !second || !mayShareSocket(first.steps[0] ?? {}, second.steps[0] ?? {})) continue;
    if (label === undefined && firstPosition(second) < firstPosition(first)) continue;
    first.steps = [...first.steps, ...second.steps];
    first.reason = NOT_ONE_CHARGE;
    joined.add(second);
  }
  return groups.filter((group) => !joined.has(group));
}

/** In the order in which the charges first appear. */
export function* groupIntoCharges(steps: readonly Step[]): Work<Group> {
  const distinct = yield* sortOut(yield* distinctIn(steps), isAuthentic);
  const proven = yield* bySignedFields(distinct.get(true) ?? []);
  const strays = yield* attach(distinct.get(false) ?? [], proven);
  const byPosition = new Array<Group | null>(steps.length).fill(null);
  for (const group of yield* joinHalves([...proven, ...(yield* bySignedFields(strays))])) {
    byPosition[firstPosition(group)] = group;
    yield null;
  }
  for (const group of byPosition) {
    if (group && !group.reason && !group.steps.every(isAuthentic)) group.steps = inOrder(group.steps);
    yield group;
  }
}
