// Sorts a closed set of records into charges. Signed fields alone can make a charge billable. Labels and the order of
// the input serve only to put a record that cannot be trusted with the charge that it spoils.
import type { Finding } from '../core/findings';
import { groupBy } from '../core/objects';
import { hasBegin, hasEnd, isAuthentic, meterOf, seriesOf } from './facts';
import { inOrder, splitIntoCharges } from './sequence';
import type { Step } from './step';

export interface Group {
  steps: Step[];
  reason?: Finding;
}

const labelOf = ({ record }: Step): string | undefined => record.hints?.transactionId;
const firstPosition = ({ steps }: Group): number =>
  steps.reduce((least, { position }) => Math.min(least, position), Infinity);
const isWhole = (steps: readonly Step[]): boolean => hasBegin(steps) && hasEnd(steps);

function bySignedFields(steps: readonly Step[]): Group[] {
  return [...groupBy(steps, seriesOf).values()].flatMap((series) =>
    splitIntoCharges(series).map((own) => ({ steps: own })),
  );
}

function withoutRepeats(steps: readonly Step[]): Step[] {
  const copies = groupBy(
    steps,
    ({ record: { id, signature, reason } }) => `${id} ${signature?.publicKey ?? ''} ${reason?.code ?? ''}`,
  );
  return [...copies.values()].flatMap((same) => same.slice(0, 1));
}

interface Span {
  group: Group;
  from: number;
  to: number;
  isBegun: boolean;
  isEnded: boolean;
}

function spansOf(groups: readonly Group[], measure: (step: Step) => number | null): Span[] {
  const spans = groups.flatMap((group) => {
    const places = group.steps.flatMap((step) => measure(step) ?? []).sort((left, right) => left - right);
    const [from, to] = [places[0], places.at(-1)];
    if (from === undefined || to === undefined) return [];
    return { group, from, to, isBegun: hasBegin(group.steps), isEnded: hasEnd(group.steps) };
  });
  return spans.sort((left, right) => left.from - right.from);
}

/** The span that holds `place`, or whose open side faces it. */
function spanAround(spans: readonly Span[], place: number | null, step: Step): Group | undefined {
  if (place === null) return undefined;
  let low = 0;
  for (let high = spans.length; low < high;) {
    const middle = (low + high) >> 1;
    if ((spans[middle]?.from ?? 0) <= place) low = middle + 1;
    else high = middle;
  }
  const [before, after] = [spans[low - 1], spans[low]];
  if (before && (place <= before.to || (!before.isEnded && !step.begins))) return before.group;
  return after && !after.isBegun && !step.ends ? after.group : undefined;
}

/** Puts each unproven record with the charge that it claims to be part of, and returns those that fit none. */
function attach(unproven: readonly Step[], groups: readonly Group[]): Step[] {
  if (unproven.length === 0) return [];
  const meters = groupBy(groups, ({ steps }) => steps[0] && meterOf(steps[0]));
  const byCounter = new Map([...meters].map(([meter, own]) => [meter, spansOf(own, ({ counter }) => counter)]));
  const byPosition = spansOf(groups, ({ position }) => position);
  const byLabel = groupBy(groups, ({ steps }) => steps.map(labelOf).find(Boolean));
  const byId = new Map(groups.flatMap((group) => group.steps.map(({ record }) => [record.id, group])));
  return unproven.filter((step) => {
    const label = labelOf(step);
    const labelled = label === undefined ? undefined : byLabel.get(label);
    // Another meter's record may well stand between those of this charge.
    const isPlaceless =
      step.counter === null || (label === undefined && !meters.has(meterOf(step)) && !step.begins && !step.ends);
    const home =
      byId.get(step.record.id) ??
      spanAround(byCounter.get(meterOf(step)) ?? [], step.counter, step) ??
      (labelled?.length === 1 && !(step.begins && step.ends) ? labelled[0] : undefined) ??
      (isPlaceless && label === undefined ? spanAround(byPosition, step.position, step) : undefined);
    home?.steps.push(step);
    return !home;
  });
}

const NOT_ONE_CHARGE: Finding = {
  code: 'not-one-charge',
  message: 'The begin and the end were handed over together, but their signed fields do not make them one charge.',
};

/** A begin and an end that were meant as a pair are reported as one, so that the verdict can say why they are none. */
function joinHalves(groups: Group[]): Group[] {
  const halves = groups.filter(({ steps }) => hasBegin(steps) !== hasEnd(steps));
  const joined = new Set<Group>();
  for (const [label, own] of groupBy(halves, ({ steps }) => steps.map(labelOf).find(Boolean))) {
    const [first, second] = [own.find(({ steps }) => hasBegin(steps)), own.find(({ steps }) => hasEnd(steps))];
    if (own.length !== 2 || !first || !second) continue;
    if (label === undefined && firstPosition(second) < firstPosition(first)) continue;
    first.steps = [...first.steps, ...second.steps];
    first.reason = NOT_ONE_CHARGE;
    joined.add(second);
  }
  return groups.filter((group) => !joined.has(group));
}

/** In the order in which the charges first appear. */
export function groupIntoCharges(steps: readonly Step[]): Group[] {
  const distinct = withoutRepeats(steps);
  const proven = bySignedFields(distinct.filter(isAuthentic));
  const strays = attach(
    distinct.filter((step) => !isAuthentic(step)),
    proven,
  );
  for (const group of proven) if (isWhole(group.steps)) group.steps = inOrder(group.steps);
  const groups = joinHalves([...proven, ...bySignedFields(strays)]);
  return groups
    .map((group) => ({ group, position: firstPosition(group) }))
    .sort((left, right) => left.position - right.position)
    .map(({ group }) => group);
}
