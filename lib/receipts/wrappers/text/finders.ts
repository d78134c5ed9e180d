// What may hold records in a text such as a log: how each thing begins, and how it is read.
import { toFinding, type Finding } from '../../../core/findings';
import { JsonReader } from '../../../core/json';
import { LIMITS } from '../../../core/limits';
import { detectFormat, RECORD_START, findRecordEnd } from '../../formats';
import { endOfMatch, nextMatch } from '../../formats/receipt-format';
import { toSearch, recordText, refused, type Wrapping } from '../part';
import { XML_ROOTS } from '../xml-document';
import { readEncoded, findEncoded } from './encoded';
import { findLineEnd, type Find, type Finder } from './find';
import { pythonAsJson } from './python';
import { isMeantAsSigned } from './signed-mention';
import { COPY, readCopy, ESCAPED_STRING, readEscapedString, INSERT, readInsert } from './sql';
import { joinWrappedLines, type Measure } from './wrapped-lines';

/** The first line break that lies inside a JSON string, else the last one before `end`, else `end`. */
function findLineBreak(text: string, start: number, end: number): { at: number; isInString: boolean } {
  let isInString = false;
  let lastBreak = end;
  for (let at = start; at < end; at++) {
    if (text[at] === '\\' && text[at + 1] !== '\n' && text[at + 1] !== '\r') at++;
    else if (text[at] === '"') isInString = !isInString;
    else if (text[at] === '\n') {
      if (isInString) return { at, isInString };
      lastBreak = at;
    }
  }
  return { at: lastBreak, isInString: false };
}

/** No writer of JSON leaves a line break in a string, so a logger must have put it there. */
function hasBreakInString(text: string, start: number, end: number): boolean {
  const isWorthLooking = end - start <= 3 * LIMITS.recordBytes && text.slice(start, end).includes('\n');
  return isWorthLooking && findLineBreak(text, start, end).isInString;
}

/** Few records are longer, and each attempt to complete one that was cut off reads this far. */
const LONGEST_WRAPPED_RECORD = 16 * 1024;

/** Enough to tell the format. */
const RECORD_HEAD = 32;

const measureRecord: Measure = (joined) => {
  const whole = detectFormat(joined.slice(0, RECORD_HEAD))?.inText?.whole;
  if (!whole) return undefined;
  return endOfMatch(whole, joined, 0) ?? (joined.length < LONGEST_WRAPPED_RECORD ? 'cut' : undefined);
};

function readRecord(text: string, start: number, wrapping: Wrapping): Find {
  const end = findRecordEnd(text, start) ?? start + 1;
  const record = text.slice(start, end).trim();
  // Line breaks between the members of an OCMF record may be signed, and must stay.
  const isIndented = record.includes('\n') && !hasBreakInString(text, start, end);
  const mayBeWrapped = !isIndented && (record.includes('\n') || measureRecord(record) === 'cut');
  const joined = mayBeWrapped ? joinWrappedLines(text, start, measureRecord, wrapping) : undefined;
  return joined ?? { parts: [recordText(record, wrapping)], end };
}

/** A number or a word such as `false` may be cut in two, which the reader notices at its start. */
const LONGEST_TOKEN = 5;

const measureJson: Measure = (joined) => {
  const reader = new JsonReader(joined, 0, 'documentBytes');
  try {
    reader.value();
    return reader.at;
  } catch (error) {
    return toFinding(error).code === 'json-malformed' && reader.at + LONGEST_TOKEN >= joined.length ? 'cut' : undefined;
  }
};

function reportBrokenJson(text: string, start: number, failedAt: number, reason: Finding, wrapping: Wrapping): Find {
  // A string that was cut off runs on into lines that are intact.
  const end = findLineBreak(text, start, failedAt).at;
  const read = text.slice(start, end);
  // A record was pasted between quotes without escaping its own, so this only looked like JSON.
  if (/\|\s*\{\s*"$/.test(read.slice(-40))) return { parts: [], end: start + 1, readUpTo: failedAt };
  if (!isMeantAsSigned(read) && (start > 0 || reason.code !== 'limit-exceeded'))
    return { parts: [], end: Math.max(start + 1, end), readUpTo: failedAt, problem: reason };
  const lineEnd = findLineEnd(text, end);
  return { parts: [refused(text.slice(start, lineEnd).trim(), reason, wrapping)], end: lineEnd, readUpTo: failedAt };
}

function readPython(text: string, start: number, failedAt: number, wrapping: Wrapping): Find | undefined {
  const end = findLineEnd(text, failedAt);
  const line = text.slice(start, end);
  const json = line.length > 3 * LIMITS.recordBytes ? line : pythonAsJson(line);
  return json === line ? undefined : { parts: [toSearch(json, wrapping)], end };
}

function readJson(text: string, start: number, wrapping: Wrapping): Find {
  const reader = new JsonReader(text, start, 'documentBytes');
  const join = (): Find | undefined => joinWrappedLines(text, start, measureJson, wrapping);
  try {
    const parts = [toSearch(reader.value(), wrapping)];
    return (hasBreakInString(text, start, reader.at) ? join() : undefined) ?? { parts, end: reader.at };
  } catch (error) {
    const reason = toFinding(error);
    const python = text[reader.at] === "'" ? readPython(text, start, reader.at, wrapping) : undefined;
    return python ?? join() ?? reportBrokenJson(text, start, reader.at, reason, wrapping);
  }
}

export const XML_START = new RegExp(`<(?:[\\w.-]{1,40}:)?(${XML_ROOTS})[\\s>]`);

/** Where the element that opens at `start` ends. If another such element opens first, this one was cut off there. */
export function findElementEnd(text: string, start: number): { at: number; isClosed: boolean } {
  const name = XML_START.exec(text.slice(start, start + 100))?.[1] ?? '';
  const sameTag = new RegExp(`</(?:[\\w.-]{1,40}:)?${name}\\s*>|(<)(?:[\\w.-]{1,40}:)?${name}[\\s>]`, 'g');
  sameTag.lastIndex = start + 1;
  const next = sameTag.exec(text);
  return next && !next[1]
    ? { at: sameTag.lastIndex, isClosed: true }
    : { at: next?.index ?? text.length, isClosed: false };
}

const measureXml: Measure = (joined) => {
  const { at, isClosed } = findElementEnd(joined, 0);
  return isClosed ? at : at === joined.length ? 'cut' : undefined;
};

function readXml(text: string, start: number, wrapping: Wrapping): Find {
  const { at, isClosed } = findElementEnd(text, start);
  const lineEnd = start + findLineEnd(text.slice(start, at), 0);
  const end = isClosed ? at : lineEnd;
  const joined = at > lineEnd ? joinWrappedLines(text, start, measureXml, wrapping) : undefined;
  return joined ?? { parts: [toSearch(text.slice(start, end), wrapping)], end, readUpTo: at };
}

function readWord(text: string, start: number, wrapping: Wrapping): Find {
  const { bytes, end } = readEncoded(text, start);
  return { parts: [toSearch(bytes, wrapping)], end };
}

const IN_URL_START = /OCMF(?:%7[Cc]|\|%7[Bb])|AP%3[Bb]\d%3[Bb]/;
const AFTER_URL_VALUE = /[\s&#"<>]/g;

/** A record as the value of a URL's parameter or of a form, where a plus sign is a space unless spaces are %20. */
function readUrlValue(text: string, start: number, wrapping: Wrapping): Find {
  const end = Math.min(nextMatch(AFTER_URL_VALUE, text, start), start + 3 * LIMITS.recordBytes);
  const written = text.slice(start, end);
  const spaced = written.includes('%20') ? written : written.replaceAll('+', ' ');
  const decoded = spaced.replace(/(?:%[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
  return { parts: [toSearch(decoded, wrapping)], end };
}

/** An object, a list, an OCPP frame, or a string with escapes in it. */
const JSON_START = /\{\s*["']|\[\s*(?:[[{"']|[2-4]\s*,)|(?<!\\)"[^"\\\n]*\\["nrt]/;

function searchFor({ source }: RegExp): Finder['next'] {
  const pattern = new RegExp(source, 'g');
  return (text, from) => nextMatch(pattern, text, from);
}

/** Where two begin at one spot, the first is read. */
export const FINDERS: readonly Finder[] = [
  { next: searchFor(IN_URL_START), read: readUrlValue },
  { next: searchFor(RECORD_START), read: readRecord },
  { next: searchFor(JSON_START), read: readJson },
  { next: searchFor(XML_START), read: readXml },
  { next: searchFor(INSERT), read: readInsert },
  { next: searchFor(COPY), read: readCopy },
  { next: searchFor(ESCAPED_STRING), read: readEscapedString },
  { next: findEncoded, read: readWord },
];
