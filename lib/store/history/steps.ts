// Consumption as a row of steps: stretches of time, in order and never overlapping, each with what was used in it.
import type { Range } from '../../core/calendar';
import { countLeading } from '../../core/objects';

/** Amounts and totals are whole millionths of their unit, so that the parts of a step add up to it exactly. */
export interface Step {
  from: number;
  to: number;
  amount: number;
  /** The register's reading at `from`, if the amount is the difference of two readings. */
  total: number | undefined;
  isEstimate: boolean;
  /** The register fell or leapt during a gap, so the amount of 0 says nothing. */
  isUnknown?: boolean;
}

export const toMillionths = (value: number): number => Math.round(1e6 * value);
export const fromMillionths = (millionths: number): number => millionths / 1e6;

export const duration = ({ from, to }: Range): number => to - from;

export function sum<Item>(items: readonly Item[], pick: (item: Item) => number): number {
  return items.reduce((all, item) => all + pick(item), 0);
}

export function overlapping(steps: readonly Step[], { from, to }: Range): Step[] {
  return steps.slice(
    countLeading(steps, (step) => step.to <= from),
    countLeading(steps, (step) => step.from < to),
  );
}

/** The part of a step's amount that lies before a time, if it was used evenly. */
export function amountBefore(step: Step, time: number): number {
  if (time <= step.from) return 0;
  return time >= step.to ? step.amount : Math.round((step.amount * (time - step.from)) / duration(step));
}

export const totalAt = (step: Step, time: number): number | undefined =>
  step.total === undefined ? undefined : step.total + amountBefore(step, time);

export interface Measure {
  amount: number;
  /** For how long the amount is known. */
  known: number;
  isEstimate: boolean;
}

/** `steps` all overlap the range. A step longer than `longestCut` that reaches over one of its ends makes an estimate. */
export function measure(steps: readonly Step[], { from, to }: Range, longestCut: number): Measure {
  const measured = { amount: 0, known: 0, isEstimate: false };
  for (const step of steps) {
    measured.amount += amountBefore(step, to) - amountBefore(step, from);
    if (!step.isUnknown) measured.known += Math.min(step.to, to) - Math.max(step.from, from);
    // A register that stood still, as a charger's between two charges, divides exactly.
    const isCut = step.from < from || step.to > to;
    measured.isEstimate ||= step.isEstimate || (isCut && step.amount > 0 && duration(step) > longestCut);
  }
  return measured;
}

/** The parts of a range that no step covers. `steps` all overlap it. */
export function findHoles(steps: readonly Step[], range: Range): Range[] {
  const holes: Range[] = [];
  let from = range.from;
  for (const step of steps) {
    if (step.from > from) holes.push({ from, to: step.from });
    from = step.to;
  }
  if (from < range.to) holes.push({ from, to: range.to });
  return holes;
}

/** Divides an amount among ranges by their weights, and loses nothing to rounding. */
export function divide<Part extends Range>(
  amount: number,
  parts: readonly Part[],
  weigh: (part: Part) => number,
  isEstimate: (part: Part) => boolean,
): Step[] {
  const whole = sum(parts, weigh);
  let weighed = 0;
  let given = 0;
  return parts.map((part) => {
    weighed += weigh(part);
    const share = (whole > 0 ? Math.round(amount * (weighed / whole)) : 0) - given;
    given += share;
    return { from: part.from, to: part.to, amount: share, total: undefined, isEstimate: isEstimate(part) };
  });
}

/**
 * Times the step's mean rate. Two sources never quite agree, and their difference over a month must not stand as a peak
 * in a hole of seconds. A day's whole amount still fits into one quarter hour.
 */
const STEEPEST_REMAINDER = 100;
const STEEPEST_UNMARKED = 20;

/** What is left of a step's amount for the time that a better source, which has measured the rest, does not cover. */
export function remainder(step: Step, better: Measure): Pick<Step, 'amount' | 'isEstimate'> {
  const left = step.amount - better.amount;
  const ifEven = step.amount * (1 - better.known / duration(step));
  const amount = Math.max(0, Math.min(left, Math.ceil(STEEPEST_REMAINDER * ifEven)));
  const isDoubtful = left < 0 || left > STEEPEST_UNMARKED * ifEven;
  return { amount, isEstimate: step.isEstimate || better.isEstimate || isDoubtful };
}

const isInOrder = (steps: readonly Step[]): boolean =>
  steps.every((step, index) => index === 0 || (steps[index - 1] as Step).to <= step.from);

/** Most lists are in order already, and looking costs less than sorting. */
export const inOrder = (steps: Step[]): Step[] =>
  isInOrder(steps) ? steps : steps.sort((left, right) => left.from - right.from || left.to - right.to);
