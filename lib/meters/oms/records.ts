// M-Bus data records (EN 13757-3): DIF [DIFE…] VIF [VIFE…] data, little-endian.
import { readInteger } from '../../core/bytes';
import { scaleInteger } from '../../core/decimal';
import { DataError } from '../../core/findings';
import { createReading } from '../../core/readings';
import { localTime } from '../../core/time';
import { emptyBody, type Body } from '../body';
import type { Clock } from '../clock';

export const FILLER = 0x2f;
const EXTENSION = 0x80;
const MAKER_DATA = new Set([0x0f, 0x1f]);
const DATE_TIME = '066d';
/** Data bytes by the DIF's low nibble; 13 has its length in the first data byte. */
const WIDTHS = [0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, -1, 6];
const INTEGER_CODINGS = new Set([1, 2, 3, 4, 6, 7]);

// Netz Oberösterreich's mapping, by the record's header without its data coding.
const REGISTERS = new Map<string, { code: string; unit: string; signed?: boolean }>([
  ['0003', { code: '1.8.0', unit: 'Wh' }],
  ['00833c', { code: '2.8.0', unit: 'Wh' }],
  ['8010fb8273', { code: '3.8.1', unit: 'varh' }],
  ['8010fb82f33c', { code: '4.8.1', unit: 'varh' }],
  ['002b', { code: '1.7.0', unit: 'W' }],
  ['00ab3c', { code: '2.7.0', unit: 'W' }],
  ['00fb14', { code: '3.7.0', unit: 'var' }],
  ['00fb943c', { code: '4.7.0', unit: 'var' }],
  ['0083ff04', { code: '1.128.0', unit: 'Wh', signed: true }],
]);

function clockIn(data: Buffer): Clock | null {
  const byte = (index: number): number => data.readUInt8(index);
  const year = 2000 + (byte(3) >> 5) + 8 * (byte(4) >> 4);
  const local = localTime([year, byte(4) & 0x0f, byte(3) & 0x1f, byte(2) & 0x1f, byte(1) & 0x3f, byte(0) & 0x3f]);
  return local === null ? null : { local };
}

function addRecord(body: Body, header: Buffer, data: Buffer, isAmis: boolean): void {
  const name = header.toString('hex');
  if (name === DATE_TIME) body.clock = clockIn(data);
  else if (!INTEGER_CODINGS.has(header.readUInt8(0) & 0x0f)) body.strings[name] = data.toString('hex');
  else {
    const register = REGISTERS.get(`${name.charAt(0)}0${name.slice(2)}`);
    const raw = readInteger(
      Buffer.from(data).reverse(),
      0,
      data.length,
      !isAmis || !register || register.signed === true,
    );
    const obis = register ? `1-0:${register.code}*255` : null;
    body.readings.push(createReading(obis, scaleInteger(raw, 0), register?.unit ?? null));
  }
}

function endOfChain(bytes: Buffer, start: number): number {
  let at = start;
  while ((bytes[at++] ?? 0) & EXTENSION);
  return at;
}

/** Integers are signed by the standard. An AMIS meter sends most of them unsigned. */
export function readDataRecords(bytes: Buffer, isAmis: boolean): Body {
  const body = emptyBody('records');
  for (let at = 0, dif; (dif = bytes[at]) !== undefined && !MAKER_DATA.has(dif);) {
    if (dif === FILLER) {
      at++;
      continue;
    }
    const dataAt = endOfChain(bytes, endOfChain(bytes, at));
    const stated = WIDTHS[dif & 0x0f] ?? Infinity;
    const end = dataAt + (stated < 0 ? 1 + (bytes[dataAt] ?? 0) : stated);
    if (end > bytes.length) throw new DataError('oms-malformed', 'A data record runs past the end of the telegram.');
    addRecord(body, bytes.subarray(at, dataAt), bytes.subarray(dataAt, end), isAmis);
    at = end;
  }
  if (!body.readings.some(({ obis }) => obis !== null)) {
    throw new DataError('no-readings', 'The telegram holds none of the registers that an AMIS meter sends.');
  }
  if (body.readings.some(({ obis }) => obis === null)) {
    const message = 'Some data records are not known. They come out raw and without a code, in the order sent.';
    body.warnings.push({ code: 'unknown-list', message });
  }
  return body;
}
