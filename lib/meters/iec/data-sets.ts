// Data sets: code(value*unit), perhaps with further groups in brackets. Lines mean nothing.
import { printableText } from '../../core/bytes';
import { decodeHex } from '../../core/encodings';
import { createReading } from '../../core/readings';
import type { Reading } from '../../core/record';
import { withoutPadding } from '../../core/text';
import type { TimeZone } from '../../core/time-zone';
import { isoTimeOf } from '../clock';
import { codeOf, type Code } from './codes';
import { clockIn, isStamp } from './stamps';

export interface DataSet {
  code: Code;
  groups: string[];
}

const [SPACE, OPENING, CLOSING, LINE_FEED] = [0x20, 0x28, 0x29, 0x0a];

export function dataSetsIn(text: string, isHeatMeter: boolean): DataSet[] {
  const sets: DataSet[] = [];
  let last: DataSet | undefined;
  // The word before the bracket, and the bracket, if one is open.
  let [from, to, opened] = [0, 0, -1];
  for (let at = 0; at < text.length; at++) {
    const character = text.charCodeAt(at);
    if (character === CLOSING && opened >= 0) {
      const group = text.slice(opened + 1, at);
      if (from === to) last?.groups.push(group);
      else sets.push((last = { code: codeOf(text.slice(from, to), isHeatMeter), groups: [group] }));
    }
    // A bracket that is never closed costs only its own line.
    if (character === CLOSING || character === LINE_FEED) from = to = opened = -1;
    else if (opened >= 0 || character <= SPACE) continue;
    else if (character === OPENING) opened = at;
    else {
      if (to !== at) from = at;
      to = at + 1;
    }
  }
  return sets;
}

/** Sign and digits without the padding in front; then a unit after a star, or a usual one without. */
const NUMBER =
  /^ *(?:(?:\+|(-)) *)?0*((?:0|[1-9]\d*)(?:\.\d*)?)(?: *\* *([A-Za-z°%][^*& ]*)| *([kM]?(?:Wh?|varh?|VArh?)|V|A|Hz|m3|GJ))? *$/;
const LONGEST_NUMBER = 48;

function withoutTrailingZeros(digits: string): string {
  if (!digits.includes('.')) return digits;
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, digits[end - 1] === '.' ? end - 1 : end);
}

function readingIn(text: string, { obis, name, isQuantity }: Code): Reading | null {
  const match = text.length <= LONGEST_NUMBER && (isQuantity || text.includes('*')) ? NUMBER.exec(text) : null;
  if (!match) return null;
  const size = withoutTrailingZeros(match[2] ?? '');
  return createReading(obis, match[1] && size !== '0' ? `-${size}` : size, match[3] ?? match[4] ?? null, name);
}

/** Zero with no unit or with no real time marks a channel or a period that is not in use. */
function timedReading(text: string, stamp: string, code: Code, zone: TimeZone | undefined): Reading[] {
  const reading = readingIn(text, code);
  const time = isoTimeOf(clockIn(stamp), zone);
  if (!reading || (reading.value === 0 && (reading.unit === null || time === null))) return [];
  if (time !== null) reading.time = time;
  return [reading];
}

/** In a log, each value with a unit belongs to the last time before it. */
function logReadings({ code, groups }: DataSet, zone: TimeZone | undefined): Reading[] {
  let stamp = '';
  return groups.flatMap((group) => {
    if (isStamp(group)) stamp = group;
    return group.includes('*') ? timedReading(group, stamp, code, zone) : [];
  });
}

const OLD_GAS_ROW = /:24\.3\.0\*/;

export function readingsOf(set: DataSet, zone: TimeZone | undefined): Reading[] {
  const { code, groups } = set;
  const first = groups[0] ?? '';
  const second = groups.at(-1) ?? '';
  if (groups.length === 2 && isStamp(first)) return timedReading(second, first, code, zone);
  if (groups.length === 2 && isStamp(second) && !code.isWellKnown) return timedReading(first, second, code, zone);
  // What follows a well-known register's own value is its past.
  if (groups.length === 1 || code.isWellKnown) {
    const reading = readingIn(first, code);
    return reading ? [reading] : [];
  }
  // (time)(status)(period)(1)(code)(unit), and the value on the next line.
  if (OLD_GAS_ROW.test(code.obis)) return timedReading(`${groups[6] ?? ''}*${groups[5] ?? ''}`, first, code, zone);
  return logReadings(set, zone);
}

const SHORTEST_HEX_TEXT = 16;

export function textOf({ code, groups }: DataSet): string {
  const text = groups.length === 1 ? (groups[0] ?? '') : groups.join(' ');
  const bytes = code.isHexText && text.length >= SHORTEST_HEX_TEXT ? decodeHex(text) : null;
  const decoded = bytes && printableText(withoutPadding(bytes));
  // Sanxing fills an empty message with FF.
  return text.startsWith('\xff') ? '' : (decoded ?? text).trim();
}
