// JSON.parse would hold up all flows for a document of years, so a large one is parsed a few members at a time.
import { enforceLimit, limitExceeded, LIMITS } from '../core/limits';
import { malformedFile } from './errors';
import { isPause, type Steps } from './steps';

const PIECE = 256 * 1024;
/** A row of prices has up to nine members. Without a bound, `[{},{},…]` would take twenty times its size. */
const MOST_MEMBERS = 10 * LIMITS.importRows;
const MOST_CONTAINERS = 2 * LIMITS.importRows + 100;
const STRING = /"[^"\\]*(?:\\.[^"\\]*){0,10000}"/sy;
const NAME = /^\s*("(?:[^"\\]|\\.){0,1000}")\s*:/s;

/** Where each member of an array or object ends. `text` has no white space around it. */
function* findMemberEnds(text: string): Steps<number[]> {
  const ends: number[] = [];
  let depth = 0;
  let members = 0;
  let containers = 0;
  for (let at = 1, count = 0; at < text.length - 1; at++) {
    const character = text[at];
    if (character === '"') {
      STRING.lastIndex = at;
      if (!STRING.test(text)) throw new SyntaxError();
      at = STRING.lastIndex - 1;
    } else if (character === '[' || character === '{') {
      enforceLimit('nesting', ++depth);
      if (++containers > MOST_CONTAINERS) throw limitExceeded('importRows');
    } else if (character === ']' || character === '}') {
      depth--;
    } else if (character === ',') {
      if (++members > MOST_MEMBERS) throw limitExceeded('importRows');
      if (depth === 0) enforceLimit('importRows', ends.push(at));
    }
    if (isPause(count++)) yield null;
  }
  ends.push(text.length - 1);
  return ends;
}

function* parseArray(text: string, ends: readonly number[]): Steps<unknown[]> {
  const items: unknown[] = [];
  let start = 1;
  for (const [index, end] of ends.entries()) {
    if ((ends[index + 1] ?? Infinity) - start <= PIECE) continue;
    const piece = text.slice(start, end);
    // Only a single item can be longer than a piece.
    if (piece.length > PIECE) items.push(yield* parseValue(piece));
    else for (const item of JSON.parse(`[${piece}]`) as unknown[]) items.push(item);
    start = end + 1;
    yield null;
  }
  return items;
}

function* parseObject(text: string, ends: readonly number[]): Steps<object> {
  const members = Object.create(null) as Record<string, unknown>;
  let start = 1;
  for (const end of ends) {
    const member = text.slice(start, end);
    const [head = '', name = ''] = NAME.exec(member) ?? [];
    members[JSON.parse(name) as string] = yield* parseValue(member.slice(head.length));
    start = end + 1;
    yield null;
  }
  return members;
}

function* parseValue(padded: string): Steps<unknown> {
  const text = padded.trim();
  if (text.length <= PIECE || !/^[[{]/.test(text)) return JSON.parse(text) as unknown;
  const brackets = text.charAt(0) + text.slice(-1);
  if (brackets === '[]') return yield* parseArray(text, yield* findMemberEnds(text));
  if (brackets === '{}') return yield* parseObject(text, yield* findMemberEnds(text));
  throw new SyntaxError();
}

export function* parseLargeJson(text: string): Steps<unknown> {
  try {
    return yield* parseValue(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw malformedFile('The document', 'It begins like JSON, but is not valid. It may be cut off.');
  }
}
