// Fixed-layout signed blocks. Numbers are little-endian.
import { readInteger } from '../../core/bytes';
import { fixedDecimal } from '../../core/decimal';
import { DataError } from '../../core/findings';
import { formatObis } from '../../core/obis';
import { createReading } from '../../core/readings';
import type { Reading } from '../../core/record';
import { wallClockTime } from '../../core/time';
import { WATT_HOUR } from '../../core/units';

export type Field = readonly [offset: number, size: number];
export type Content = Buffer | number | bigint | undefined;

const CLOCK_UNSET = 0xffffffff;

export function malformed(what: string): DataError {
  return new DataError('record-malformed', `The record cannot be read: ${what}.`);
}

function put(block: Buffer, [offset, size]: Field, content: Content, name: string): void {
  if (content === undefined) return;
  if (Buffer.isBuffer(content)) {
    if (content.length > size) throw malformed(`its ${name} is too long`);
    block.set(content, offset);
    return;
  }
  // Cutting a number to fit would let its upper digits be changed without breaking the signature.
  const value = BigInt(content);
  if (value !== BigInt.asUintN(8 * size, value) && value !== BigInt.asIntN(8 * size, value)) {
    throw malformed(`its ${name} is out of range`);
  }
  for (let index = 0; index < size; index++) block[offset + index] = Number((value >> BigInt(8 * index)) & 0xffn);
}

export function buildBlock<Name extends string>(
  length: number,
  layout: Record<Name, Field>,
  contents: Partial<Record<NoInfer<Name>, Content>>,
): Buffer {
  const block = Buffer.alloc(length);
  for (const name of Object.keys(contents) as Name[]) put(block, layout[name], contents[name], name);
  return block;
}

export function bytesAt(block: Buffer, [offset, size]: Field): Buffer {
  return block.subarray(offset, offset + size);
}

export function numberAt(block: Buffer, [offset, size]: Field): number {
  return block.readUIntLE(offset, size);
}

export function wallClockAt(block: Buffer, field: Field): string | null {
  const seconds = numberAt(block, field);
  return seconds === CLOCK_UNSET ? null : wallClockTime(seconds);
}

/** An 8-byte value as exact Wh. */
export function energyAt(block: Buffer, field: Field, scaler: number): string {
  return fixedDecimal(readInteger(Buffer.from(bytesAt(block, field)).reverse(), 0, 8, true), scaler);
}

/** The 16 bytes that three formats share: OBIS code (6), unit, scaler, value (8). */
export function readingAt(block: Buffer, [offset]: Field, time: string | null): Reading {
  if (block[offset + 6] !== WATT_HOUR) throw malformed('its unit is not Wh');
  const obis = formatObis(block, offset);
  const exact = energyAt(block, [offset + 8, 8], block.readInt8(offset + 7));
  const reading = createReading(obis, exact, 'Wh', obis === '1-0:1.17.0*255' ? 'energyImport' : undefined);
  return time === null ? reading : { ...reading, time };
}

const REGISTER = { obis: [0, 6], unit: [6, 1], scaler: [7, 1], value: [8, 8] } as const;

export function buildRegister(contents: Record<keyof typeof REGISTER, Content>): Buffer {
  return buildBlock(16, REGISTER, contents);
}
