// What the search through a text is made of.
import type { Finding } from '../../../core/findings';
import type { Part, Wrapping } from '../part';

/** What was found at one spot, and where the search goes on. */
export interface Find {
  parts: Iterable<Part | null>;
  end: number;
  /** How far the text was read, if that is past `end`. */
  readUpTo?: number;
  /** Why something that holds no signed data could not be read. */
  problem?: Finding;
}

export interface Finder {
  /** Where the next thing of its kind begins, else the text's length. */
  next(text: string, from: number): number;
  read(text: string, start: number, wrapping: Wrapping): Find;
}

export function findLineEnd(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}
