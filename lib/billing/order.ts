// Puts the records of one series into the order in which the meter made them.
import type { Work } from '../core/turns';
import { isSetClock, type Place } from './step';

const HOUR_MS = 3_600_000;

type Comparison = (left: Place, right: Place) => number;

const markOrder = ({ begins, ends }: Place): number => Number(ends) - Number(begins);

const byTime: Comparison = (left, right) =>
  (left.time ?? 0) - (right.time ?? 0) ||
  (left.counter ?? 0) - (right.counter ?? 0) ||
  (left.level ?? 0) - (right.level ?? 0) ||
  markOrder(left) - markOrder(right);

const byCounter: Comparison = (left, right) => (left.counter ?? 0) - (right.counter ?? 0) || byTime(left, right);

/** For neighbours by counter: their clocks are too far apart for one run of it. */
function showsRestart(earlier: Place, later: Place): boolean {
  if (!isSetClock(earlier.time) || !isSetClock(later.time) || (later.isClockUnset && !earlier.isClockUnset))
    return false;
  const elapsed = later.time - earlier.time;
  return earlier.counter === later.counter ? elapsed > HOUR_MS : elapsed < -24 * HOUR_MS;
}

function isOneRun(sorted: readonly Place[]): boolean {
  const starts = sorted.filter(({ begins }) => begins).map(({ counter }) => counter);
  if (new Set(starts).size < starts.length) return false;
  return sorted.every((place, index) => place.counter !== null && !showsRestart(sorted[index - 1] ?? place, place));
}

/** False if a counter is missing or has started again, so that only the clock can tell the order. */
export function countersTellOrder(places: readonly Place[]): boolean {
  return isOneRun(places.toSorted(byCounter));
}

export function inOrder<Item extends Place>(places: readonly Item[]): Item[] {
  const sorted = places.toSorted(byCounter);
  return isOneRun(sorted) ? sorted : sorted.sort(byTime);
}

/** Records mostly come in order, and finding that out can be interrupted, which sorting cannot. */
export function* ordered<Item extends Place>(places: readonly Item[]): Work<never, readonly Item[]> {
  let last: Place | undefined;
  for (const place of places) {
    const rises = place.counter !== null && place.counter > (last?.counter ?? -Infinity);
    if (!rises || (last && showsRestart(last, place))) return inOrder(places);
    last = place;
    yield null;
  }
  return places;
}
