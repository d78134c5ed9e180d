// Sorts a closed set of records into charges. Signed fields alone can make a charge billable. Labels and the order of
// the input serve only to put a record that cannot be trusted with the charge that it spoils.
import type { Finding } from '../core/findings';
import { addTo, countLeading } from '../core/objects';
import { isWeaker } from '../core/proof';
import type { Work } from '../core/turns';
import { mergeHints } from './invoice';
import { inOrder } from './order';
import { sortOut, splitIntoCharges, type Group } from './sequence';
import { hasBegin, hasEnd, isAuthentic, isWhole, mayShareSocket, seriesKey, type Step } from './step';

const NOT_ONE_CHARGE: Finding = {
  code: 'not-one-charge',
  message: 'The begin and the end were handed over together, but their signed fields do not make them one charge.',
};

/** Equal for the records that claim one meter, under whichever key. */
const claimedMeter = ({ record }: Step): string => `${record.format} ${record.meterId ?? ''}`;
const findLabel = ({ steps }: Group): string | undefined =>
  steps.map(({ record }) => record.hints?.transactionId).find(Boolean);
const firstPosition = ({ steps }: Group): number =>
  steps.reduce((least, { position }) => Math.min(least, position), Infinity);
const unsignedRole = (step: Step): string => (step.begins || step.ends ? `${step.begins} ${seriesKey(step)}` : '');

/**
 * What is known of a record that came twice: all claims of its wrappers, and its best proof. Where unsigned labels tell
 * begin and end, a copy without them does not stand in the way, nor with `mayRelabel` one with other labels.
 */
export function mergeCopy(kept: Step, copy: Step, mayRelabel = false): Step {
  const role = unsignedRole(kept);
  const isBetter =
    role === unsignedRole(copy)
      ? isWeaker(kept.record.proof, copy.record.proof) ||
        (kept.record.proof === copy.record.proof && kept.record.warnings.length > copy.record.warnings.length)
      : role === '' || (mayRelabel && unsignedRole(copy) !== '');
  const best = isBetter ? copy : kept;
  const hints = mergeHints(best.record, (isBetter ? kept : copy).record);
  const record = { ...best.record, receivedAt: kept.record.receivedAt, ...(hints && { hints }) };
  return { ...best, record, position: kept.position, allowsGaps: kept.allowsGaps === true || copy.allowsGaps };
}

function* withoutCopies(steps: readonly Step[]): Work<never, Step[]> {
  const seen = new Map<string, number[]>();
  const distinct: Step[] = [];
  for (const step of steps) {
    const { id, signature, reason } = step.record;
    const isSame = (index: number): boolean => {
      const other = distinct[index]?.record;
      return other?.signature?.publicKey === signature?.publicKey && other?.reason?.code === reason?.code;
    };
    // Only the latest few are compared, so that a flood of copies under ever new keys takes no quadratic time.
    const index = seen.get(id)?.slice(-8).find(isSame) ?? distinct.length;
    const earlier = distinct[index];
    if (!earlier) addTo(seen, id, index);
    distinct[index] = earlier ? mergeCopy(earlier, step) : step;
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

function* measureSpans(groups: readonly Group[], measure: (step: Step) => number | null): Work<never, Span[]> {
  const spans: Span[] = [];
  for (const group of groups) {
    const places = group.steps.flatMap((step) => measure(step) ?? []).sort((left, right) => left - right);
    const from = places[0];
    if (from !== undefined)
      spans.push({
        group,
        from,
        to: places.at(-1) ?? from,
        isBegun: hasBegin(group.steps),
        isEnded: hasEnd(group.steps),
      });
    yield null;
  }
  return spans.sort((left, right) => left.from - right.from);
}

/** The charge that holds `place`, or whose open side faces it. */
function groupAround(spans: readonly Span[], place: number | null, step: Step): Group | undefined {
  if (place === null) return undefined;
  const index = countLeading(spans, ({ from }) => from <= place);
  const before = spans[index - 1];
  const after = spans[index];
  if (before && (place <= before.to || (!before.isEnded && !step.begins))) return before.group;
  return after && !after.isBegun && !step.ends ? after.group : undefined;
}

/** Puts each unproven record with the charge that it claims to be part of, and returns those that fit none. */
function* attach(unproven: readonly Step[], groups: readonly Group[]): Work<never, Step[]> {
  if (unproven.length === 0) return [];
  const byCounter = new Map<string | undefined, Span[]>();
  for (const [meter, own] of yield* sortOut(groups, ({ steps }) => steps[0] && claimedMeter(steps[0]))) {
    byCounter.set(meter, yield* measureSpans(own, ({ counter }) => counter));
  }
  const byPosition = yield* measureSpans(groups, ({ position }) => position);
  const byLabel = yield* sortOut(groups, findLabel);
  // Records of a meter that has no proven charge here may well stand between those of another.
  const withOwnCharge = new Set(unproven.filter(({ begins, ends }) => begins || ends).map(claimedMeter));
  const strays: Step[] = [];
  for (const step of unproven) {
    const meter = claimedMeter(step);
    const label = step.record.hints?.transactionId;
    const labelled = label === undefined ? undefined : byLabel.get(label);
    const mayBeInside =
      label === undefined && !step.begins && !step.ends && (byCounter.has(meter) || !withOwnCharge.has(meter));
    const home =
      groupAround(byCounter.get(meter) ?? [], step.counter, step) ??
      (labelled?.length === 1 && !isWhole(step) ? labelled[0] : undefined) ??
      (mayBeInside ? groupAround(byPosition, step.position, step) : undefined);
    (home?.steps ?? strays).push(step);
    yield null;
  }
  return strays;
}

/** A begin and an end that were meant as a pair are reported as one, so that the verdict can say why they are none. */
function* joinHalves(groups: Group[]): Work<never, Group[]> {
  const halves = (yield* sortOut(groups, ({ steps }) => hasBegin(steps) !== hasEnd(steps))).get(true) ?? [];
  const joined = new Set<Group>();
  for (const [label, own] of yield* sortOut(halves, findLabel)) {
    const first = own.find(({ steps }) => hasBegin(steps));
    const second = own.find(({ steps }) => hasEnd(steps));
    if (own.length !== 2 || !first || !second || !mayShareSocket(first.steps[0] ?? {}, second.steps[0] ?? {})) continue;
    if (label === undefined && firstPosition(second) < firstPosition(first)) continue;
    first.steps = [...first.steps, ...second.steps];
    first.doubt = NOT_ONE_CHARGE;
    joined.add(second);
  }
  return groups.filter((group) => !joined.has(group));
}

/** In the order in which the charges first appear. */
export function* groupIntoCharges(steps: readonly Step[]): Work<Group> {
  const distinct = yield* sortOut(yield* withoutCopies(steps), isAuthentic);
  const proven = yield* splitIntoCharges(distinct.get(true) ?? []);
  const strays = yield* attach(distinct.get(false) ?? [], proven);
  const byPosition = new Array<Group | null>(steps.length).fill(null);
  for (const group of yield* joinHalves([...proven, ...(yield* splitIntoCharges(strays))])) {
    byPosition[firstPosition(group)] = group;
    yield null;
  }
  for (const group of byPosition) {
    if (group && !group.doubt && !group.steps.every(isAuthentic)) group.steps = inOrder(group.steps);
    yield group;
  }
}
