// Lets imported history fill the time before, between and after a meter's own readings. This is worked out for each
// question, so it makes no difference which of the two came first.
import type { Range } from '../../core/calendar';
import { countLeading } from '../../core/objects';
import { HOUR_MS } from '../../core/time';
import { readImportedSteps } from './imported';
import type { History } from './history';
import type { Meter } from './meters';
import { readOwnSteps } from './own-steps';
import { importedFor } from './registers';
import { GAP_MS } from './rise';
import {
  divide,
  duration,
  findHoles,
  inOrder,
  measure,
  overlapping,
  remainder,
  toMillionths,
  totalAt,
  type Step,
} from './steps';

/** What a household may use in an hour for months on end, and for a few hours; and how coarsely people note a total. */
const USUAL = {
  energy: { hourly: 2000, briefly: 25_000, rounding: 1000 },
  volume: { hourly: 0.5, briefly: 5, rounding: 1 },
};
const BRIEF_HOURS = 4;
/** Winter against the mean of a year, with room to spare. */
const MOST_TIMES_THE_MEAN = 5;
/** Imported amounts that differ by more from the rise of the meter's own register are an estimate of its course. */
const AGREEMENT = 0.02;

const unknown = (from: number, to: number): Step => ({
  from,
  to,
  amount: 0,
  total: undefined,
  isEstimate: false,
  isUnknown: true,
});

/** The own steps that imports may replace. A gap that lies within one period adds the same to it however it is filled. */
function findGaps(own: readonly Step[], times: readonly number[], range: Range): Step[] {
  const holdsTime = ({ from, to }: Step): boolean => (times[countLeading(times, (time) => time <= from)] ?? to) < to;
  const gaps = overlapping(own, range).filter(
    (step) => step.isUnknown === true || (duration(step) > GAP_MS && holdsTime(step)),
  );
  const first = own[0]?.from ?? Infinity;
  const last = own.at(-1)?.to ?? Infinity;
  if (range.from < first) gaps.unshift(unknown(-Infinity, first));
  if (range.to > last) gaps.push(unknown(last, Infinity));
  return gaps;
}

/** The part of an imported step within a gap: its amount, less what the meter itself has counted outside the gap. */
function clip(step: Step, gap: Step, own: readonly Step[]): Step {
  const inside = { from: Math.max(step.from, gap.from), to: Math.min(step.to, gap.to) };
  if (duration(inside) === duration(step)) return step;
  const outside = overlapping(own, step).filter(({ from, to }) => to <= gap.from || from >= gap.to);
  const counted = measure(outside, step, GAP_MS);
  const { amount, isEstimate } = remainder(step, counted);
  const share = duration(inside) / (duration(step) - counted.known);
  return { ...inside, amount: Math.round(share * amount), total: undefined, isEstimate: isEstimate || share < 1 };
}

/**
 * Gives steps for the holes between two totals that can be of one register. Another program's total may count from another zero,
 * and then their difference is no consumption.
 */
function bridge(steps: readonly Step[], name: string, meanHourly: number): Step[] {
  const { hourly, briefly, rounding } = USUAL[name === 'volume' ? name : 'energy'];
  const bridges: Step[] = [];
  steps.forEach((after, index) => {
    const before = steps[index - 1];
    if (before?.total === undefined || after.total === undefined || before.to === after.from) return;
    const total = before.total + before.amount;
    const amount = after.total - total;
    const hours = (after.from - before.to) / HOUR_MS;
    const most =
      rounding + briefly * Math.min(hours, BRIEF_HOURS) + hours * Math.max(hourly, MOST_TIMES_THE_MEAN * meanHourly);
    if (amount >= 0 && amount <= toMillionths(most))
      bridges.push({ from: before.to, to: after.from, amount, total, isEstimate: false });
  });
  return bridges;
}

/** Puts the meter's own readings at the ends of a gap, as steps that take no time, around the steps within it. */
function withEnds(gap: Step, inGap: readonly Step[], own: readonly Step[]): Step[] {
  const reading = (at: number): Step => {
    const totals = overlapping(own, { from: at - 1, to: at + 1 }).map((step) => totalAt(step, at));
    return { from: at, to: at, amount: 0, total: totals.find((total) => total !== undefined), isEstimate: false };
  };
  return [reading(gap.from)].concat(inGap, reading(gap.to));
}

/** The meter's own rise over the gap stands, and the imports only tell how it is divided. */
function fitInto(gap: Step, imported: readonly Step[]): Step[] {
  const measured = measure(imported, gap, Infinity);
  const holes = findHoles(imported, gap);
  const forHoles = remainder(gap, measured).amount;
  const forImported = gap.amount - forHoles;
  const differs = Math.abs(forImported - measured.amount) > AGREEMENT * gap.amount;
  const weigh = measured.amount > 0 ? (step: Step): number => step.amount : duration;
  return [
    ...divide(forImported, imported, weigh, (step) => gap.isEstimate || step.isEstimate || differs),
    ...divide(forHoles, holes, duration, () => gap.isEstimate || holes.length > 1),
  ];
}

function fill(gap: Step, imported: readonly Step[]): Step[] {
  if (imported.length === 0) return Number.isFinite(duration(gap)) ? [gap] : [];
  if (!gap.isUnknown) return fitInto(gap, imported);
  if (!Number.isFinite(duration(gap))) return [...imported];
  return imported.concat(findHoles(imported, gap).map((hole) => ({ ...gap, ...hole })));
}

/** A register's steps, own and imported, for the periods between `times`, which are in order. */
export async function readSteps(
  history: History,
  meter: Meter,
  name: string,
  times: readonly number[],
): Promise<Step[]> {
  const own = await readOwnSteps(history, meter, name, times);
  const summary = importedFor(meter, name);
  if (!summary) return own;
  // A meter's only reading covers no time that an import could not tell better.
  if (own.length === 1 && own[0] && duration(own[0]) === 1) own[0].to = own[0].from;
  const range = { from: times[0] ?? 0, to: times.at(-1) ?? 0 };
  const gaps = findGaps(own, times, range);
  const first = gaps[0];
  const last = gaps.at(-1);
  if (!first || !last) return own;

  // All that lies in a gap bears on each part of it, while the open ends matter only within the range.
  const needed = {
    from: Number.isFinite(duration(first)) ? first.from : Math.max(first.from, range.from),
    to: Number.isFinite(duration(last)) ? last.to : Math.min(last.to, range.to),
  };
  const imported = await readImportedSteps(history, meter, name, needed);
  const edges = gaps.flatMap((gap) => {
    const inGap = overlapping(imported, gap);
    const before = inGap[0]?.from ?? Infinity;
    const after = inGap.at(-1)?.to ?? -Infinity;
    return [...(before < gap.from ? [before, gap.from] : []), ...(after > gap.to ? [gap.to, after] : [])];
  });
  const ownAtEdges = await readOwnSteps(
    history,
    meter,
    name,
    edges.sort((left, right) => left - right),
  );

  const replaced = new Set(gaps);
  const filled = gaps.map((gap) => {
    const inGap = overlapping(imported, gap).map((step) => clip(step, gap, ownAtEdges));
    if (inGap.length === 0) return fill(gap, inGap);
    const bridges = bridge(withEnds(gap, inGap, own), name, summary.hourly);
    return fill(gap, inOrder(inGap.concat(bridges)));
  });
  return inOrder(own.filter((step) => !replaced.has(step)).concat(filled.flat()));
}
