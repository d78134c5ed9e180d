// Loggers break a long line into several. Each then repeats the logger's prefix, or all have one width.
import { LIMITS } from '../../../core/limits';
import { toSearch, type Wrapping } from '../part';
import { findLineEnd, type Find } from './find';

/** Where the thing that `joined` begins with ends; `cut` if more text may complete it, and undefined if none can. */
export type Measure = (joined: string) => number | 'cut' | undefined;

/** The part of a line that goes on with what the line before broke off. */
interface Continuation {
  start: number;
  end: number;
}

const LONGEST_PREFIX = 400;
/** Another thread may write between two lines of one frame. */
const MOST_LINES_BETWEEN = 3;
const NARROWEST_WRAP = 40;
/** Joining reads a text about three times. */
const MOST_JOINED = 4 * LIMITS.documentBytes;
const PREFIX_END = /[\s:|>\])]/;

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;

/** Container runtimes mark each line P for partial, and the last one F. */
const asPartialLine = (line: string): string => line.replace(/(std(?:out|err) )F /, '$1P ');

/**
 * How much of `prefix` the line repeats, and in how many characters of its own. Numbers may differ, as times do. It ends
 * at a separator, since the text behind it may begin like the prefix by chance.
 */
function matchPrefix(prefix: string, written: string): { shared: number; length: number } {
  const line = asPartialLine(written);
  let match = { shared: 0, length: 0 };
  for (let shared = 0, length = 0; shared < prefix.length;) {
    if (isDigit(prefix.charCodeAt(shared)) && isDigit(line.charCodeAt(length))) {
      while (isDigit(prefix.charCodeAt(shared))) shared++;
      while (isDigit(line.charCodeAt(length))) length++;
    } else if (prefix[shared++] !== line[length++]) break;
    else if (PREFIX_END.test(prefix.charAt(shared - 1))) match = { shared, length };
  }
  return match;
}

/** The lines from `from` on, without their line ends. */
function* readLines(text: string, from: number): Generator<Continuation, void> {
  for (let start = from; start < text.length;) {
    const end = findLineEnd(text, start);
    yield { start, end: text[end - 1] === '\r' ? end - 1 : end };
    start = end + 1;
  }
}

const headOfLine = (text: string, { start, end }: Continuation): string =>
  text.slice(start, Math.min(end, start + 2 * LONGEST_PREFIX));

/** The beginnings of `head` that one of the next lines repeats, and the prefix that only those lines have. Longest first. */
function listPrefixes(text: string, head: string, nextLine: number): string[] {
  const heads: string[] = [];
  for (const line of readLines(text, nextLine)) if (heads.push(headOfLine(text, line)) > MOST_LINES_BETWEEN) break;
  const prefixes = heads.map((line) => head.slice(0, matchPrefix(head, line).shared));
  const [second = '', third = ''] = heads;
  const own = second.slice(0, matchPrefix(second, third).shared);
  // What they share beyond the first line's prefix may be their data, or its indent.
  const beyond = own.slice(matchPrefix(head, second).length);
  if (beyond.trim() !== '' && !/["{}]/.test(beyond)) prefixes.push(own);
  return [...new Set(prefixes)]
    .filter((prefix) => prefix.trim() !== '')
    .sort((left, right) => right.length - left.length);
}

function* continueByPrefix(text: string, nextLine: number, prefix: string): Generator<Continuation, void> {
  let between = 0;
  for (const line of readLines(text, nextLine)) {
    const { shared, length } = matchPrefix(prefix, headOfLine(text, line));
    between = shared === prefix.length ? 0 : between + 1;
    // No logger breaks a line to go on with nothing.
    if (between === 0 && line.start + length >= line.end) return;
    if (between === 0) yield { start: line.start + length, end: line.end };
    if (between > MOST_LINES_BETWEEN) return;
  }
}

/** Up to the first line that is shorter than `width`. Further lines may be indented. */
function* continueByWidth(text: string, nextLine: number, width: number): Generator<Continuation, void> {
  const indent = /^(?: {2,}|\t+)/.exec(text.slice(nextLine, nextLine + LONGEST_PREFIX))?.[0] ?? '';
  for (const { start, end } of width < NARROWEST_WRAP ? [] : readLines(text, nextLine)) {
    if (end - start > width + indent.length || !text.startsWith(indent, start)) return;
    yield { start: start + indent.length, end };
    if (end - start < width) return;
  }
}

/** Each piece that was used, with the last one cut to where the measured thing ends. */
function takeWhole(text: string, pieces: Iterable<Continuation>, measure: Measure, wrapping: Wrapping) {
  const taken: Continuation[] = [];
  const source = pieces[Symbol.iterator]();
  let joined = '';
  let length: ReturnType<Measure> = 'cut';
  // Doubling keeps the time in line with the length.
  for (let wanted = 2; length === 'cut'; wanted *= 2) {
    const before = taken.length;
    for (let next; taken.length < wanted && !(next = source.next()).done;) {
      taken.push(next.value);
      joined += text.slice(next.value.start, next.value.end);
    }
    // The prefixes were read too, and may be nearly all of each line.
    wrapping.state.joinedCharacters += (taken.at(-1)?.end ?? 0) - (taken[0]?.start ?? 0);
    if (taken.length === before || joined.length > 3 * LIMITS.recordBytes) return undefined;
    length = measure(joined);
  }
  if (typeof length !== 'number') return undefined;
  const used: Continuation[] = [];
  for (const { start, end } of taken) {
    if (length > 0) used.push({ start, end: Math.min(end, start + length) });
    length -= end - start;
  }
  return used;
}

/** What begins at `start` as one line, if the lines after it complete it. Lines that lie between are searched after it. */
export function joinWrappedLines(text: string, start: number, measure: Measure, wrapping: Wrapping): Find | undefined {
  if (wrapping.state.joinedCharacters > MOST_JOINED) return undefined;
  const lineStart = text.lastIndexOf('\n', start) + 1;
  const [first] = readLines(text, start);
  const nextLine = findLineEnd(text, start) + 1;
  wrapping.state.joinedCharacters += nextLine - lineStart;
  if (!first || nextLine >= text.length) return undefined;
  const head = text.slice(lineStart, Math.min(start, lineStart + LONGEST_PREFIX));
  const attempts = [
    ...listPrefixes(text, head, nextLine).map((prefix) => continueByPrefix(text, nextLine, prefix)),
    continueByWidth(text, nextLine, first.end - lineStart),
  ];
  for (const rest of attempts) {
    const used = takeWhole(text, prepend(first, rest), measure, wrapping);
    if (!used || used.length < 2) continue;
    const joined = used.map((piece) => text.slice(piece.start, piece.end)).join('');
    const between = used
      .slice(1)
      .map((piece, index) => text.slice(used[index]?.end, text.lastIndexOf('\n', piece.start)));
    const contents = [joined, ...between.filter((lines) => lines.trim() !== '')];
    return { parts: contents.map((content) => toSearch(content, wrapping)), end: used.at(-1)?.end ?? nextLine };
  }
  return undefined;
}

function* prepend<Item>(first: Item, rest: Iterable<Item>): Generator<Item, void> {
  yield first;
  yield* rest;
}
