// Helpers for work on millions of rows that must let other flows run in between.
import type { Work } from '../core/turns';

/** Work that yields only to be interrupted, and returns its result. */
export type Steps<Result = void> = Work<never, Result>;

/** True for one index in 2,048: `if (isPause(index)) yield null`. */
export const isPause = (index: number): boolean => (index & 2047) === 2047;

/** The indexes of `keys` in ascending order. Equal keys keep their order. `Array.sort` could not be interrupted. */
export function* sortIndexes(keys: ArrayLike<number>): Steps<Uint32Array> {
  const { length } = keys;
  let order = new Uint32Array(length);
  let isSorted = true;
  for (let index = 0; index < length; index++) {
    order[index] = index;
    if ((keys[index] ?? 0) < (keys[index - 1] ?? -Infinity)) isSorted = false;
    if (isPause(index)) yield null;
  }
  for (let width = 1; !isSorted && width < length; width *= 2) {
    const merged = new Uint32Array(length);
    for (let start = 0; start < length; start += 2 * width) {
      const middle = Math.min(start + width, length);
      const end = Math.min(middle + width, length);
      let left = start;
      let right = middle;
      for (let index = start; index < end; index++) {
        const takesLeft =
          right >= end || (left < middle && (keys[order[left] ?? 0] ?? 0) <= (keys[order[right] ?? 0] ?? 0));
        merged[index] = order[takesLeft ? left++ : right++] ?? 0;
        if (isPause(index)) yield null;
      }
    }
    order = merged;
  }
  return order;
}
