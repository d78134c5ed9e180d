// Data sets: code(value*unit), perhaps with further groups in brackets. Lines mean nothing.
import { printableText } from '../../core/bytes';
import { decodeHex } from '../../core/encodings';
import type { Reading } from '../../core/record';
import { withoutPadding } from '../../core/text';
import type { TimeZone } from '../../core/time-zone';
import { formatClock } from '../clock';
import { parseCode, type Code } from './codes';
import { parseReading } from './quantity';
import { parseStamp, isStamp } from './stamps';

export interface DataSet {
  code: Code;
  groups: string[];
}

const SPACE = 0x20;

export function parseDataSets(text: string, isHeatMeter: boolean): DataSet[] {
  const sets: DataSet[] = [];
  let last: DataSet | undefined;
  let from = 0;
  let close = -1;
  for (let open = text.indexOf('('), next; open >= 0; open = next) {
    next = text.indexOf('(', open + 1);
    if (close < open) close = text.indexOf(')', open);
    if (close < 0) break;
    // A bracket that is never closed costs only its own row.
    if (next >= 0 && next < close) {
      from = open + 1;
      continue;
    }
    while (text.charCodeAt(from) <= SPACE) from++;
    const group = text.slice(open + 1, close);
    if (from === open) last?.groups.push(group);
    else sets.push((last = { code: parseCode(text.slice(from, open), isHeatMeter), groups: [group] }));
    from = close + 1;
  }
  return sets;
}

/** Zero with no unit or with no real time marks a channel or a period that is not in use. */
function timedReading(text: string, stamp: string, code: Code, zone: TimeZone | undefined): Reading[] {
  const reading = parseReading(text, code);
  const time = formatClock(parseStamp(stamp), zone);
  if (!reading || (reading.value === 0 && (reading.unit === null || time === null))) return [];
  if (time !== null) reading.time = time;
  return [reading];
}

/** In a log, each value with a unit belongs to the last time before it. */
function logReadings({ code, groups }: DataSet, zone: TimeZone | undefined): Reading[] {
  const readings: Reading[] = [];
  let stamp = '';
  for (const group of groups) {
    if (group.includes('*')) readings.push(...timedReading(group, stamp, code, zone));
    else if (isStamp(group)) stamp = group;
  }
  return readings;
}

const OLD_GAS_ROW = /:24\.3\.0\*/;

export function parseReadings(set: DataSet, zone: TimeZone | undefined): Reading[] {
  const { code, groups } = set;
  const first = groups[0] ?? '';
  const second = groups.at(-1) ?? '';
  if (groups.length === 2 && isStamp(first)) return timedReading(second, first, code, zone);
  if (groups.length === 2 && isStamp(second) && !code.isWellKnown) return timedReading(first, second, code, zone);
  // What follows a well-known register's own value is its past.
  if (groups.length === 1 || code.isWellKnown) {
    const reading = parseReading(first, code);
    return reading ? [reading] : [];
  }
  // (time)(status)(period)(1)(code)(unit), and the value on the next line.
  if (OLD_GAS_ROW.test(code.obis)) return timedReading(`${groups[6] ?? ''}*${groups[5] ?? ''}`, first, code, zone);
  return logReadings(set, zone);
}

const SHORTEST_HEX_TEXT = 16;

export function parseText({ code, groups }: DataSet): string {
  const text = groups.length === 1 ? (groups[0] ?? '') : groups.join(' ');
  const bytes = code.isHexText && text.length >= SHORTEST_HEX_TEXT ? decodeHex(text) : null;
  const decoded = bytes && printableText(withoutPadding(bytes));
  // Sanxing fills an empty message with FF.
  return text.startsWith('\xff') ? '' : (decoded ?? text).trim();
}
