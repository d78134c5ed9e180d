import { obisBytes } from '../core/obis';
import { START_SEQUENCE, X25, type CrcVariant } from '../meters/sml/frame';
import { integerBytes } from './household';

const ESCAPE = START_SEQUENCE.subarray(0, 4);

function typeLength(type: number, length: number): Buffer {
  // Except in a list, the length counts the type-length bytes too.
  const sized = (width: number): number => (type === 7 ? length : length + width);
  if (sized(1) < 16) return Buffer.of((type << 4) | sized(1));
  return Buffer.of(0x80 | (type << 4) | (sized(2) >> 4), sized(2) & 15);
}

export const absent = Buffer.of(0x01);
export const octets = (bytes: Buffer): Buffer => Buffer.concat([typeLength(0, bytes.length), bytes]);
export const signed = (value: number, width: number): Buffer =>
  Buffer.concat([typeLength(5, width), integerBytes(value, width)]);
export const unsigned = (value: number, width: number): Buffer =>
  Buffer.concat([typeLength(6, width), integerBytes(value, width)]);
export const list = (...items: Buffer[]): Buffer => Buffer.concat([typeLength(7, items.length), ...items]);

interface EntryFields {
  status?: number;
  time?: Buffer;
  unit?: number;
  scaler?: number;
}

export function entry(obis: string, value: Buffer, { status, time = absent, unit, scaler }: EntryFields = {}): Buffer {
  return list(
    octets(obisBytes(obis)),
    status === undefined ? absent : unsigned(status, 4),
    time,
    unit === undefined ? absent : unsigned(unit, 1),
    scaler === undefined ? absent : signed(scaler, 1),
    value,
    absent,
  );
}

function message(transaction: number, tag: number, body: Buffer, crc: CrcVariant): Buffer {
  const fields = [octets(integerBytes(transaction, 4)), unsigned(0, 1), unsigned(0, 1), list(unsigned(tag, 2), body)];
  const covered = Buffer.concat([typeLength(7, 6), ...fields]);
  return Buffer.concat([covered, unsigned(crc.of(covered, 0, covered.length), 2), Buffer.of(0)]);
}

export function transportFrame(content: Buffer, crc = X25): Buffer {
  const padding = -content.length & 3;
  const padded = Buffer.concat([content], content.length + padding);
  const words = Array.from({ length: padded.length / 4 }, (_, index) => padded.subarray(4 * index, 4 * index + 4));
  const escaped = words.flatMap((word) => (word.equals(ESCAPE) ? [word, word] : [word]));
  const covered = Buffer.concat([START_SEQUENCE, ...escaped, ESCAPE, Buffer.of(0x1a, padding)]);
  return Buffer.concat([covered, integerBytes(crc.of(covered, 0, covered.length), 2)]);
}

/** The three messages of a push telegram: open, list, close. */
export function smlFrame(serverId: Buffer, time: Buffer, entries: Buffer[], transaction = 0, crc = X25): Buffer {
  const id = octets(serverId);
  const messages = [
    message(transaction, 0x0101, list(absent, absent, octets(integerBytes(transaction, 4)), id, absent, absent), crc),
    message(transaction + 1, 0x0701, list(absent, id, absent, time, list(...entries), absent, absent), crc),
    message(transaction + 2, 0x0201, list(absent), crc),
  ];
  return transportFrame(Buffer.concat(messages), crc);
}
