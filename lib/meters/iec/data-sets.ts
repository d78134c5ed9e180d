// Data sets: code(value*unit), perhaps with further groups in brackets. Lines mean nothing.
import { printableText } from '../../core/bytes';
import { decodeHex } from '../../core/encodings';
import { createReading } from '../../core/readings';
import type { Reading } from '../../core/record';
import type { TimeZone } from '../../core/time-zone';
import { isoTimeOf } from '../clock';
import { codeOf, type Code } from './codes';
import { clockIn, isStamp } from './stamps';

export interface DataSet {
  code: Code;
  groups: string[];
}

/** A bracket that is never closed costs only its own line. */
const GROUP = /([^\s()\0-\x1f]{0,64})[ \t]{0,8}\(([^()\r\n]*)\)/g;

export function dataSetsIn(text: string, isHeatMeter: boolean): DataSet[] {
  const sets: DataSet[] = [];
  let last: DataSet | undefined;
  GROUP.lastIndex = 0;
  for (let match; (match = GROUP.exec(text));) {
    const [, written = '', group = ''] = match;
    if (written === '') last?.groups.push(group);
    else sets.push((last = { code: codeOf(written, isHeatMeter), groups: [group] }));
  }
  return sets;
}

/** Sign, whole part and fraction without their padding; then a unit after a star, or a usual one without. */
const NUMBER =
  /^ *(?:\+|(-))? *0{0,40}(\d{1,40})(?:\.(\d{0,40}?)0{0,40})? *(?:\* *([A-Za-z°%][^*&]{0,15}?)|([kM]?(?:Wh?|varh?|VArh?)|V|A|Hz|m3|GJ))? *$/;

function readingIn(text: string, { obis, isQuantity }: Code): Reading | null {
  const match = NUMBER.exec(text);
  if (!match) return null;
  const [, minus, whole = '', fraction, starredUnit, bareUnit] = match;
  if (starredUnit === undefined && !isQuantity) return null;
  const size = fraction ? `${whole}.${fraction}` : whole;
  return createReading(obis, minus && size !== '0' ? `-${size}` : size, starredUnit ?? bareUnit ?? null);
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
  const [first = '', second = ''] = groups;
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
  const text = groups.join(' ');
  const bytes = code.isHexText && text.length >= SHORTEST_HEX_TEXT ? decodeHex(text) : null;
  const decoded = bytes && printableText(bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1));
  // Sanxing fills an empty message with FF.
  return (decoded ?? text).replaceAll('\xff', '').trim();
}
