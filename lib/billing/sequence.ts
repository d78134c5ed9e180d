// Splits the records of one series into charges, by their signed counters and marks.
import type { Work } from '../core/turns';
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

/** Records mostly come in order, and finding that out can be interrupted, which sorting cannot. */
function* isRising(steps: readonly Step[]): Work<never, boolean> {
  let last = -Infinity;
  for (const { counter } of steps) {
    if (counter === null || counter <= last) return false;
    last = counter;
    yield null;
  }
  return true;
}

function startsAnother(last: Step, step: Step): boolean {
  // Two different records under one counter stay together, so that neither is billed. Whole charges are exempt: some
  // chargers never count.
  const isRival = step.counter !== null && step.counter === last.counter && !(step.begins && step.ends);
  return !isRival && (last.ends || step.begins);
}

export function* splitIntoCharges<Item extends Step>(steps: readonly Item[]): Work<Item[]> {
  let group: Item[] = [];
  for (const step of (yield* isRising(steps)) ? steps : inOrder(steps)) {
    const last = group.at(-1);
    if (last && startsAnother(last, step)) {
      yield group;
      group = [];
    }
    group.push(step);
  }
  if (group.length > 0) yield group;
}
