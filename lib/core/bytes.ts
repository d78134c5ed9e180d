import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { decodeBase64, decodeHex } from './encodings';
import { DataError } from './findings';
import { enforceLimit } from './limits';
import { isArray, isObject } from './objects';

function isByte(value: unknown): value is number {
  return typeof value === 'number' && (value & 0xff) === value;
}

/** Bytes that are not text: a Buffer, Uint8Array, ArrayBuffer, array of numbers, or a Buffer that went through JSON. */
export function asBinary(input: unknown): Buffer | null {
  if (Buffer.isBuffer(input)) return input;
  if (types.isUint8Array(input)) return Buffer.from(input.buffer, input.byteOffset, input.byteLength);
  if (types.isArrayBuffer(input)) return Buffer.from(input);
  const list = isObject(input) && input.type === 'Buffer' ? input.data : input;
  return isArray(list) && list.every(isByte) ? Buffer.from(list) : null;
}

/** Bytes in any form that a node accepts. The result may share memory with the input. */
export function toBytes(input: unknown): Buffer {
  if (typeof input === 'string') {
    enforceLimit('documentBytes', input.length);
    // Hex comes first, since hex text is usually valid base64 too.
    const decoded = decodeHex(input) ?? decodeBase64(input);
    if (decoded) return decoded;
    throw new DataError(
      'bytes-as-text',
      'The input is text, but neither hex nor base64. If it comes from a serial, TCP or MQTT node, set that node to ' +
        'deliver binary buffers: as a string, the bytes are destroyed.',
    );
  }
  const bytes = asBinary(input);
  if (!bytes) {
    throw new DataError('bad-input', 'Expected bytes: a Buffer, an array of numbers from 0 to 255, or hex or base64.');
  }
  enforceLimit('documentBytes', bytes.length);
  return bytes;
}

/** The bytes as text if all of them are printable ASCII. */
export function printableText(bytes: Buffer): string | null {
  const text = bytes.toString('latin1');
  return /[^ -~\t\r\n]/.test(text) ? null : text;
}

/** A big-endian integer of 1 to 8 bytes. It is a number where that is exact. */
export function readInteger(bytes: Buffer, at: number, width: number, signed: boolean): number | bigint {
  const first = bytes[at] ?? 0;
  let value = signed && first >= 0x80 ? first - 0x100 : first;
  for (let index = 1; index < width; index++) value = value * 0x100 + (bytes[at + index] ?? 0);
  if (Number.isSafeInteger(value)) return value;
  const wide = BigInt(`0x${bytes.toString('hex', at, at + width)}`);
  return signed ? BigInt.asIntN(8 * width, wide) : wide;
}

export function isInteger(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** Up to this length, joining characters is quicker than a call into Node. */
const SHORT_TEXT = 8;

/** For showing an octet string that may be either. `hex` is that of all `bytes`, if the caller has it. */
export function textOrHex(bytes: Buffer, start = 0, end = bytes.length, hex?: string): string {
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte < 0x20 || byte > 0x7e) return hex?.slice(2 * start, 2 * end) ?? bytes.toString('hex', start, end);
  }
  if (end - start > SHORT_TEXT) return bytes.toString('latin1', start, end);
  let text = '';
  for (let at = start; at < end; at++) text += String.fromCharCode(bytes[at] ?? 0);
  return text;
}
