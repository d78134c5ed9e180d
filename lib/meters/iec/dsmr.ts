// DSMR text: /ident, lines of code(value*unit), then ! and a CRC.
import { printableText } from '../../core/bytes';
import { crc16Arc } from '../../core/checksums';
import { parseDecimal, shiftDecimal } from '../../core/decimal';
import { decodeHex } from '../../core/encodings';
import { DataError } from '../../core/findings';
import { createReading } from '../../core/readings';
import { compactTime } from '../../core/time';
import { emptyBody, type Body } from '../body';
import type { Clock } from '../clock';

const LINE = /^(\d{1,3}-\d{1,3}:\d{1,3}\.\d{1,3}\.\d{1,3})(?:[*.](\d{1,3}))?\((.*)\)$/;
// The version, ids and text messages consist of digits, but are no quantities.
const TEXT_CODE = /:(?:0\.2\.8|0\.0\.\d+|42\.0\.0|96\.1\.\d+|96\.13\.\d+)\*/;

export function looksLikeDsmr(plaintext: Buffer): boolean {
  return /^\/[ -~\r\n]{7}/.test(plaintext.toString('latin1', 0, 8));
}

function clockIn(value: string): Clock | null {
  const local = /^\d{12}[SW]$/.test(value) ? compactTime(value.slice(0, 12)) : null;
  return local === null ? null : { local, summer: value.endsWith('S') };
}

/** Ids are ASCII written as hex; a short one is taken as written. */
function textIn(value: string): string {
  const bytes = value.length >= 16 ? decodeHex(value) : null;
  return (bytes && printableText(bytes)) ?? value;
}

function addLine(body: Body, obis: string, groups: string[]): void {
  const value = groups.at(-1) ?? '';
  const [number = '', unit] = value.split('*');
  // A value may follow the time at which it was taken. Longer rows are logs.
  const takenAt = groups.length === 2 ? clockIn(groups[0] ?? '') : null;
  const exact = (groups.length === 1 || takenAt) && !TEXT_CODE.test(obis) ? parseDecimal(number) : null;
  if (obis === '0-0:1.0.0*255') body.clock = clockIn(value);
  else if (exact !== null) {
    const reading = createReading(obis, shiftDecimal(exact, 0), unit ?? null);
    body.readings.push(takenAt ? { ...reading, time: takenAt.local } : reading);
  } else if (value !== '') body.strings[obis] = groups.length === 1 ? textIn(value) : groups.join(' ');
}

export function readDsmr(plaintext: Buffer): Body {
  const text = plaintext.toString('latin1');
  const end = text.lastIndexOf('!');
  const stated = /^![0-9A-F]{4}(?:\r?\n)?\0*$/i.test(text.slice(end)) ? parseInt(text.slice(end + 1, end + 5), 16) : -1;
  if (stated !== crc16Arc(plaintext, 0, end + 1)) {
    throw new DataError('bad-checksum', 'The text in the telegram fails its CRC. If this recurs, check the wiring.');
  }
  const body = emptyBody('dsmr');
  for (const line of text.slice(0, end).split(/\r?\n/)) {
    const [, code, period = '255', groups] = LINE.exec(line) ?? [];
    if (code && groups !== undefined) addLine(body, `${code}*${period}`, groups.split(')('));
  }
  return body;
}
