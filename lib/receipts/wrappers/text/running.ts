// Searches any text, such as a log, for records and for whatever may hold some.
import { enforceLimit, LIMITS } from '../../../core/limits';
import { decodeEightBit, findCharacterBoundary, toText } from '../../../core/text';
import type { Work } from '../../../core/turns';
import type { Part, Wrapping } from '../part';
import { FINDERS } from './finders';

/** A long log is decoded and searched in sections, so that it is never in memory twice and other flows get their turn. */
export const SECTION_BYTES = 4 * LIMITS.recordBytes;
/** What begins in a section may end this far behind it. */
const OVERLAP_BYTES = 2 * LIMITS.recordBytes;
const LONGEST_LINE = 64 * 1024;

/**
 * Reads what begins between `from` and `to`, and returns where it stopped. If the text is only a part of a longer one,
 * that is before `to` when something there runs on to the text's end.
 */
function* search(text: string, from: number, to: number, wrapping: Wrapping): Work<Part, number> {
  // One pattern for all would be ten times slower.
  const ahead = FINDERS.map((finder) => ({ finder, start: -1 }));
  for (let at = from; ;) {
    for (const one of ahead) if (one.start < at) one.start = one.finder.next(text, at);
    const { finder, start } = ahead.reduce((first, other) => (other.start < first.start ? other : first));
    if (start >= to) return Math.max(at, to);
    const { parts, end, readUpTo = end, problem } = finder.read(text, start, wrapping);
    if (to < text.length && Math.max(end, readUpTo) > text.length - LONGEST_LINE) return start;
    // What has to be read again counts too, or the time could grow with the square of the size.
    wrapping.state.falseStarts += (problem ? 1 : 0) + (Math.max(0, readUpTo - end) >> 10);
    enforceLimit('documentRecords', wrapping.state.falseStarts);
    if (start === 0) wrapping.state.whyEmpty ??= problem;
    at = end;
    yield* parts;
    yield null;
  }
}

export function* searchText(text: string, wrapping: Wrapping): Work<Part> {
  yield* search(text, 0, text.length, wrapping);
}

/** What is read in one piece takes many times its size, which a small archive must not bring about. */
export function toWholeText(source: string | Buffer, { archiveDepth }: Wrapping): string {
  if (archiveDepth > 0) enforceLimit('unpackedValueBytes', source.length);
  return toText(source);
}

/** At a line break if one is near, so that no line loses the logger's prefix. */
function findSectionEnd(bytes: Buffer, least: number): number {
  const toLineBreak = bytes.subarray(least, least + LONGEST_LINE).indexOf('\n');
  return toLineBreak < 0 ? findCharacterBoundary(bytes, least) : least + toLineBreak;
}

/** Finds the same as `searchText`, in bytes that are UTF-8 or Latin-1. */
export function* searchLongLog(bytes: Buffer, wrapping: Wrapping): Work<Part> {
  let charactersBefore = 0;
  let from = 0;
  for (let start = 0; start < bytes.length;) {
    const end = findSectionEnd(bytes, start + SECTION_BYTES);
    const overlapEnd = findCharacterBoundary(bytes, end + OVERLAP_BYTES);
    const isLast = overlapEnd === bytes.length;
    const text =
      start === 0 ? toText(bytes.subarray(0, overlapEnd)) : decodeEightBit(bytes.subarray(start, overlapEnd));
    const length = text.length - (isLast ? 0 : decodeEightBit(bytes.subarray(end, overlapEnd)).length);
    const stoppedAt = yield* search(text, from, length, wrapping);
    if (stoppedAt < length) {
      // One value is longer than the overlap, as in a file that is all one JSON document.
      const whole = toWholeText(bytes, wrapping);
      yield* search(whole, charactersBefore + stoppedAt, whole.length, wrapping);
    }
    if (stoppedAt < length || isLast) return;
    charactersBefore += length;
    from = stoppedAt - length;
    start = end;
    yield null;
  }
}
