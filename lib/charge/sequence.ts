// Splits the records of one series into charges, by their signed counters and marks.
import { instantOf } from './judge';
import type { Step } from './step';

const markOrder = ({ begins, ends }: Step): number => Number(ends) - Number(begins);

/** By counter where all have one, else by time. Two begins under one counter mean that it was reset. */
export function inOrder<Item extends Step>(steps: readonly Item[]): Item[] {
  if (steps.length < 2) return [...steps];
  const starts = steps.filter(({ begins, ends }) => begins && !ends).map(({ counter }) => counter);
  const hasCounters = steps.every(({ counter }) => counter !== null) && new Set(starts).size === starts.length;
  // Reading a time is slow, and is needed only where the counters do not decide.
  const instants = new Map<Step, number>();
  const instant = (step: Step): number => {
    if (!instants.has(step)) instants.set(step, instantOf(step.record.time) || 0);
    return instants.get(step) ?? 0;
  };
  return steps.toSorted(
    (left, right) =>
      (hasCounters ? (left.counter ?? 0) - (right.counter ?? 0) : 0) ||
      instant(left) - instant(right) ||
      markOrder(left) - markOrder(right) ||
      left.position - right.position,
  );
}

export function splitIntoCharges<Item extends Step>(steps: readonly Item[]): Item[][] {
  const groups: Item[][] = [];
  for (const step of inOrder(steps)) {
    const group = groups.at(-1);
    const last = group?.at(-1);
    const [from, to] = [last?.counter ?? NaN, step.counter ?? NaN];
    // Two different records under one counter stay together, so that neither is billed. Whole charges are exempt: some
    // chargers never count.
    const isRival = from === to && !(step.begins && step.ends);
    const isBreak = last?.ends === true || step.begins;
    if (group && (isRival || !isBreak)) group.push(step);
    else groups.push([step]);
  }
  return groups;
}
