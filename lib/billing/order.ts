// Puts the records of one series into the order in which the meter made them.
import { DAY_MS, HOUR_MS } from '../core/time';
import type { Work } from '../core/turns';
import { isSetClock, type Step } from './step';

const beginFirst = ({ begins, ends }: Step): number => Number(ends) - Number(begins);

const byTime = (left: Step, right: Step): number =>
  (left.time ?? 0) - (right.time ?? 0) ||
  (left.counter ?? 0) - (right.counter ?? 0) ||
  (left.level ?? 0) - (right.level ?? 0) ||
  beginFirst(left) - beginFirst(right);

const byCounter = (left: Step, right: Step): number =>
  (left.counter ?? 0) - (right.counter ?? 0) || byTime(left, right);

/** For neighbours by counter: their clocks are too far apart for one run of it. */
function showsRestart(earlier: Step, later: Step): boolean {
  if (!isSetClock(earlier.time) || !isSetClock(later.time)) return false;
  const elapsed = later.time - earlier.time;
  if (earlier.counter === later.counter) return elapsed > HOUR_MS;
  // A clock that is not synchronised may fall back to its day of making, or be set back from a day far ahead.
  return elapsed < -DAY_MS && Boolean(earlier.isClockUnset) === Boolean(later.isClockUnset);
}

function isOneRun(sorted: readonly Step[]): boolean {
  const starts = sorted.filter(({ begins }) => begins).map(({ counter }) => counter);
  if (new Set(starts).size < starts.length) return false;
  return sorted.every((step, index) => step.counter !== null && !showsRestart(sorted[index - 1] ?? step, step));
}

/** A record from before the clock was set goes with the next of its charge, which its counter and its total show. */
function sortByClock(steps: Step[]): Step[] {
  const borrowed = new Map<Step, number | null>();
  const isUnset = ({ time, isClockUnset }: Step): boolean => isClockUnset === true || !isSetClock(time);
  steps.sort((left, right) => (right.level ?? 0) - (left.level ?? 0) || beginFirst(left) - beginFirst(right));
  steps.reduce((next, step) => {
    const isBefore = step.level && !step.ends && !next.begins && next.counter === (step.counter ?? NaN) + 1;
    if (isBefore && isUnset(step) && (borrowed.has(next) || !isUnset(next)))
      borrowed.set(step, borrowed.get(next) ?? next.time);
    return step;
  });
  const timeFor = (step: Step): number => borrowed.get(step) ?? step.time ?? 0;
  return steps.sort((left, right) => timeFor(left) - timeFor(right) || byTime(left, right));
}

/** By the counter, unless one is missing or has started again, so that only the clock can tell. */
export function inOrder(steps: readonly Step[]): Step[] {
  const sorted = steps.toSorted(byCounter);
  return isOneRun(sorted) ? sorted : sortByClock(sorted);
}

/** Records mostly come in order, and finding that out can be interrupted, which sorting cannot. */
export function* ordered(steps: readonly Step[]): Work<never, readonly Step[]> {
  let last: Step | undefined;
  for (const step of steps) {
    const rises = step.counter !== null && step.counter > (last?.counter ?? -Infinity);
    if (!rises || (last && showsRestart(last, step))) return inOrder(steps);
    last = step;
    yield null;
  }
  return steps;
}
