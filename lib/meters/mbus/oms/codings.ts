// The data of a record as a number, a text or a time. Everything is little-endian.
import { readInteger, textOrHex } from '../../../core/bytes';
import { parseDecimal, scaleInteger, shiftDecimal } from '../../../core/decimal';
import { localTime } from '../../../core/time';
import type { Clock } from '../../clock';
import { backwardsText } from './record-header';
import type { Encoding, Field } from './records';

type NumberReader = (bytes: Buffer, field: Field, exponent: number, isSigned: boolean) => string | null;

const WIDEST_INTEGER = 8;

/** The lowest signed integer marks a value as invalid. */
const readBinary: NumberReader = (bytes, { start, end }, exponent, isSigned) => {
  const width = end - start;
  if (width === 0 || width > WIDEST_INTEGER) return null;
  let raw: number | bigint;
  if (width > 6) raw = readInteger(backwardsText(bytes, start, end), 0, width, isSigned);
  else raw = isSigned ? bytes.readIntLE(start, width) : bytes.readUIntLE(start, width);
  const isLowest = raw < 0 && BigInt(raw) === -(1n << BigInt(8 * width - 1));
  return isLowest ? null : scaleInteger(raw, exponent);
};

/** A top digit F is a minus sign. Any other digit above 9 means that there is no value. */
const readBcd: NumberReader = (bytes, { encoding, start, end }, exponent) => {
  const isMarked = (bytes[end - 1] ?? 0) >= 0xf0;
  let raw = 0;
  for (let at = end - 1; at >= start; at--) {
    const byte = (bytes[at] ?? 0) & (isMarked && at === end - 1 ? 0x0f : 0xff);
    if (byte >= 0xa0 || (byte & 0x0f) > 9) return null;
    raw = raw * 100 + (byte >> 4) * 10 + (byte & 0x0f);
  }
  if (start === end || !Number.isSafeInteger(raw)) return null;
  return scaleInteger(isMarked || encoding === 'negativeBcd' ? 0 - raw : raw, exponent);
};

/** With the fewest digits that give the same float. */
const readFloat: NumberReader = (bytes, { start }, exponent) => {
  const value = bytes.readFloatLE(start);
  let digits = 1;
  while (digits < 9 && Math.fround(Number(value.toPrecision(digits))) !== value) digits++;
  const exact = parseDecimal(value.toPrecision(digits));
  return exact && shiftDecimal(exact, exponent);
};

const NUMBER_READERS: Partial<Record<Encoding, NumberReader>> = {
  integer: readBinary,
  bcd: readBcd,
  negativeBcd: readBcd,
  float: readFloat,
};

/** An exact decimal; null if the data is no number, or is marked as invalid. */
export const numberIn: NumberReader = (bytes, field, exponent, isSigned) =>
  NUMBER_READERS[field.encoding]?.(bytes, field, exponent, isSigned) ?? null;

/** Words, or the digits of a serial number. */
export function labelIn(bytes: Buffer, field: Field): string | null {
  if (field.encoding === 'integer') return numberIn(bytes, field, 0, false);
  const forwards = backwardsText(bytes, field.start, field.end);
  return field.encoding === 'text' ? textOrHex(forwards) : forwards.toString('hex');
}

const INVALID = 0x80;
const SUMMER_TIME = 0x80;
/** Where minute and day lie, by the width: the types G, F and I. Type I opens with the second. */
const TIME_LAYOUTS = new Map<number, { minuteAt?: number; dayAt: number }>([
  [2, { dayAt: 0 }],
  [4, { minuteAt: 0, dayAt: 2 }],
  [6, { minuteAt: 1, dayAt: 3 }],
]);

/** Local time; null if the meter has none, or marks it as invalid. */
export function clockIn(bytes: Buffer, { encoding, start, end }: Field): Clock | null {
  const layout = TIME_LAYOUTS.get(end - start);
  if (!layout || encoding !== 'integer') return null;
  const byte = (index: number): number => bytes[start + index] ?? 0;
  const { minuteAt, dayAt } = layout;
  const [minute, hour] = minuteAt === undefined ? [0, 0] : [byte(minuteAt), byte(minuteAt + 1)];
  const second = minuteAt === 1 ? byte(0) & 0x3f : 0;
  const years = (byte(dayAt) >> 5) + 8 * (byte(dayAt + 1) >> 4);
  if (minute & INVALID || years > 99) return null;
  const year = years + (years > 80 ? 1900 : 2000);
  const local = localTime([year, byte(dayAt + 1) & 0x0f, byte(dayAt) & 0x1f, hour & 0x1f, minute & 0x3f, second]);
  if (local === null) return null;
  return minuteAt === 0 && hour & SUMMER_TIME ? { local, summer: true } : { local };
}
