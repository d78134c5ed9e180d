// Lets imported history fill the time before, between and after a meter's own readings. This is worked out for each
// question, so it makes no difference which of the two came first.
import type { Range } from '../../core/calendar';
import { countLeading, gather } from '../../core/objects';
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

/** Gaps over which the meter's own rise is known. One that lies within a period adds the same however it is filled. */
function findGaps(own: readonly Step[], times: readonly number[]): Step[] {
  const holdsTime = ({ from, to }: Step): boolean => (times[countLeading(times, (time) => time <= from)] ?? to) < to;
  return own.filter((step) => !step.isUnknown && duration(step) > GAP_MS && holdsTime(step));
}

/** Where the meter's own readings tell nothing: before the first, after the last, and while it was replaced. */
function findUnknown(own: readonly Step[], range: Range): Step[] {
  const gaps = overlapping(own, range).filter(({ isUnknown }) => isUnknown);
  const first = own[0]?.from ?? Infinity;
  const last = own.at(-1)?.to ?? Infinity;
  if (range.from < first) gaps.unshift(unknown(-Infinity, first));
  if (range.to > last) gaps.push(unknown(last, Infinity));
  return gaps;
}

/** The part of an imported step within a gap: its amount, less what the meter itself has counted outside the gap. */
function clip(step: Step, gap: Step, own: readonly Step[]): Step[] {
  const inside = { from: Math.max(step.from, gap.from), to: Math.min(step.to, gap.to) };
  if (duration(inside) === duration(step)) return [step];
  const outside = overlapping(own, step).filter(({ from, to }) => to <= gap.from || from >= gap.to);
  const counted = measure(outside, step, GAP_MS);
  const { amount, isEstimate } = remainder(step, counted);
  const share = duration(inside) / (duration(step) - counted.known);
  const isExact = !isEstimate && share === 1;
  // What the meter's own rise leaves for that part is a better guess.
  if (!isExact && !gap.isUnknown) return [];
  return [{ ...inside, amount: Math.round(share * amount), total: undefined, isEstimate: !isExact }];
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

/** The times at which imported steps reach over the ends of gaps, with those ends. */
function findEdges(gaps: readonly Step[], imported: readonly Step[]): number[] {
  const edges = gaps.flatMap((gap) => {
    const inGap = overlapping(imported, gap);
    const before = inGap[0]?.from ?? Infinity;
    const after = inGap.at(-1)?.to ?? -Infinity;
    return [...(before < gap.from ? [before, gap.from] : []), ...(after > gap.to ? [gap.to, after] : [])];
  });
  return edges.sort((left, right) => left - right);
}

/** Reads a register in three layers, each of which stands on the one before. All `times` are in order. */
class Layers {
  constructor(
    private readonly history: History,
    private readonly meter: Meter,
    private readonly name: string,
    private readonly meanHourly: number,
  ) {}

  async withUnknownFilled(times: readonly number[]): Promise<Step[]> {
    const steps = await this.withGapsFilled(times);
    const range = { from: times[0] ?? 0, to: times.at(-1) ?? 0 };
    return this.fillAll(steps, findUnknown(steps, range), range, (edges) => this.withGapsFilled(edges));
  }

  private async withGapsFilled(times: readonly number[]): Promise<Step[]> {
    const steps = await this.own(times);
    return this.fillAll(steps, findGaps(steps, times), { from: -Infinity, to: Infinity }, (edges) => this.own(edges));
  }

  private async own(times: readonly number[]): Promise<Step[]> {
    const steps = await readOwnSteps(this.history, this.meter, this.name, times);
    // A meter's only reading covers no time that an import could not tell better.
    return steps.map((step) => (steps.length === 1 && duration(step) === 1 ? { ...step, to: step.from } : step));
  }

  /** The result holds within `range`. `readAt` gives the same layer as `steps` for other times. */
  private async fillAll(
    steps: Step[],
    gaps: readonly Step[],
    range: Range,
    readAt: (times: readonly number[]) => Promise<Step[]>,
  ): Promise<Step[]> {
    const first = gaps[0];
    const last = gaps.at(-1);
    if (!first || !last) return steps;
    const needed = { from: Math.max(first.from, range.from), to: Math.min(last.to, range.to) };
    const imported = await readImportedSteps(this.history, this.meter, this.name, needed);
    const atEdges = await readAt(findEdges(gaps, imported));
    const filled = gather(gaps, (gap) => {
      const inGap = gather(overlapping(imported, gap), (step) => clip(step, gap, atEdges));
      const bridges = inGap.length > 0 ? bridge(withEnds(gap, inGap, steps), this.name, this.meanHourly) : [];
      return fill(gap, inOrder(inGap.concat(bridges)));
    });
    const replaced = new Set(gaps);
    return inOrder(steps.filter((step) => !replaced.has(step)).concat(filled));
  }
}

/** A register's steps, own and imported, for the periods between `times`, which are in order. */
export function readSteps(history: History, meter: Meter, name: string, times: readonly number[]): Promise<Step[]> {
  const imported = importedFor(meter, name);
  if (!imported) return readOwnSteps(history, meter, name, times);
  return new Layers(history, meter, name, imported.hourly).withUnknownFilled(times);
}
