// Searches any text, such as a log, for records and for the JSON, XML and encoded words that may hold some.
import { findingOf, type Finding } from '../../../core/findings';
import { JsonReader } from '../../../core/json';
import { enforceLimit, LIMITS } from '../../../core/limits';
import type { Work } from '../../../core/turns';
import { isBinaryRecord, RECORD_MARK, recordEndAt } from '../../formats';
import { nextMatch } from '../../formats/receipt-format';
import { loose, recordText, refused, type Part, type Place } from '../part';
import { XML_ROOTS } from '../xml-document';
import { encodedAt, nextEncoded } from './encoded';
import { pythonAsJson } from './python';

/** What was found at one spot, and where the search goes on. */
interface Find {
  part?: Part;
  end: number;
}

const SIGNED_NAME = /\bsigned_?(?:data\b|meter|values\b|session)|\b(?:encodedData|ChargingProcess)\b|<values\b/i;

/** Enough of an encoded word to tell what it holds. */
const WORD_HEAD = 4096;

/** Whether a text that cannot be opened must be reported. Anything else in a log or an archive is passed over. */
export function isMeantAsSigned(text: string): boolean {
  if (SIGNED_NAME.test(text) || RECORD_MARK.test(text)) return true;
  for (let at = nextEncoded(text, 0); at < text.length;) {
    const { bytes, end } = encodedAt(text, at);
    if (isBinaryRecord(bytes) || isMeantAsSigned(bytes.toString('latin1', 0, WORD_HEAD))) return true;
    at = nextEncoded(text, end);
  }
  return false;
}

function lineEnd(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function recordAt(text: string, start: number, place: Place): Find {
  const end = recordEndAt(text, start) ?? start + 1;
  return { part: recordText(text.slice(start, end).trim(), place), end };
}

/** Where JSON that failed at `at` really ends. A string that was cut off runs on into lines that are intact. */
function endOfBroken(text: string, start: number, at: number): number {
  let [isInString, lastBreak] = [false, at];
  for (let index = start; index < at; index++) {
    if (text[index] === '\\') index++;
    else if (text[index] === '"') isInString = !isInString;
    else if (text[index] === '\n') {
      if (isInString) return index;
      lastBreak = index;
    }
  }
  return lastBreak;
}

function brokenJson(text: string, start: number, at: number, reason: Finding, place: Place): Find {
  const end = endOfBroken(text, start, at);
  const read = text.slice(start, end);
  // A record was pasted between quotes without escaping its own, so this only looked like JSON.
  if (/\|\s*\{\s*"$/.test(read.slice(-40))) return { end: start + 1 };
  if (isMeantAsSigned(read) || (start === 0 && reason.code === 'limit-exceeded')) {
    const whole = lineEnd(text, end);
    return { part: refused(text.slice(start, whole).trim(), reason, place), end: whole };
  }
  if (start === 0) place.notes.excuse ??= reason;
  return { end: Math.max(start + 1, end) };
}

function jsonAt(text: string, start: number, place: Place): Find {
  const reader = new JsonReader(text, start, 'documentBytes');
  try {
    return { part: loose(reader.value(), place), end: reader.at };
  } catch (error) {
    const reason = findingOf(error);
    if (text[reader.at] === "'") {
      const end = lineEnd(text, reader.at);
      const line = text.slice(start, end);
      const json = line.length > 3 * LIMITS.recordBytes ? line : pythonAsJson(line);
      if (json !== line) return { part: loose(json, place), end };
    }
    const find = brokenJson(text, start, reader.at, reason, place);
    // What has to be read again counts too, or the time could grow with the square of the size.
    enforceLimit('documentRecords', (place.notes.falseStarts += 1 + Math.max(0, reader.at - find.end) / 1024));
    return find;
  }
}

const XML_START = new RegExp(`<(?:[\\w.-]{1,40}:)?(${XML_ROOTS})[\\s>]`);

/** Up to its end tag. If another such element opens first, this one was cut off. */
function xmlAt(text: string, start: number, place: Place): Find {
  const name = XML_START.exec(text.slice(start, start + 100))?.[1] ?? '';
  const sameTag = new RegExp(`</(?:[\\w.-]{1,40}:)?${name}\\s*>|(<)(?:[\\w.-]{1,40}:)?${name}[\\s>]`, 'g');
  sameTag.lastIndex = start + 1;
  const next = sameTag.exec(text);
  const end = next && !next[1] ? sameTag.lastIndex : Math.min(next?.index ?? Infinity, lineEnd(text, start));
  return { part: loose(text.slice(start, end), place), end };
}

function wordAt(text: string, start: number, place: Place): Find {
  const { bytes, end } = encodedAt(text, start);
  return { part: loose(bytes, place), end };
}

/** An object, a list, an OCPP frame, or a string with escapes in it. */
const JSON_START = /\{\s*["']|\[\s*(?:[[{"']|[2-4]\s*,)|(?<!\\)"[^"\\\n]*\\["nrt]/;

function searchFor({ source }: RegExp): (text: string, from: number) => number {
  const pattern = new RegExp(source, 'g');
  return (text, from) => nextMatch(pattern, text, from);
}

const FINDERS = [
  { next: searchFor(RECORD_MARK), read: recordAt },
  { next: searchFor(JSON_START), read: jsonAt },
  { next: searchFor(XML_START), read: xmlAt },
  { next: nextEncoded, read: wordAt },
];

export function* inRunningText(text: string, place: Place): Work<Part> {
  // One pattern for all four would be ten times slower.
  const ahead = FINDERS.map((finder) => ({ finder, start: -1 }));
  for (let at = 0; ;) {
    for (const one of ahead) if (one.start < at) one.start = one.finder.next(text, at);
    const { finder, start } = ahead.reduce((first, other) => (other.start < first.start ? other : first));
    if (start >= text.length) return;
    const { part, end } = finder.read(text, start, place);
    at = end;
    yield part ?? null;
  }
}
