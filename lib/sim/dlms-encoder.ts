import { createCipheriv } from 'node:crypto';
import { sum8 } from '../core/checksums';
import { obisBytes } from '../core/obis';
import { GCM_TAG_BYTES } from '../crypto/aes';
import { integerBytes } from './household';

const SEGMENT_BYTES = 245;

function lengthBytes(length: number): Buffer {
  if (length < 0x80) return Buffer.of(length);
  return length < 0x100 ? Buffer.of(0x81, length) : Buffer.of(0x82, length >> 8, length);
}

export const octets = (bytes: Buffer): Buffer => Buffer.concat([Buffer.of(0x09), lengthBytes(bytes.length), bytes]);
export const structure = (...items: Buffer[]): Buffer =>
  Buffer.concat([Buffer.of(0x02), lengthBytes(items.length), ...items]);
export const u16 = (value: number): Buffer => Buffer.concat([Buffer.of(0x12), integerBytes(value, 2)]);
export const u32 = (value: number): Buffer => Buffer.concat([Buffer.of(0x06), integerBytes(value, 4)]);
export const code = (obis: string): Buffer => octets(obisBytes(obis));

export function register(obis: string, value: Buffer, scaler: number, unit: number): Buffer {
  return structure(code(obis), value, structure(Buffer.of(0x0f, scaler), Buffer.of(0x16, unit)));
}

/** In Central European standard time. */
export function dateTime(unixMilliseconds: number): Buffer {
  const local = new Date(unixMilliseconds + 3_600_000);
  const date = [local.getUTCMonth() + 1, local.getUTCDate(), local.getUTCDay() || 7];
  const time = [local.getUTCHours(), local.getUTCMinutes(), local.getUTCSeconds(), 0];
  return Buffer.of(...integerBytes(local.getUTCFullYear(), 2), ...date, ...time, ...integerBytes(-60, 2), 0);
}

export function notification(clock: Buffer, body: Buffer): Buffer {
  return Buffer.concat([Buffer.of(0x0f, 0, 0, 0, 1, clock.length), clock, body]);
}

export interface Ciphering {
  systemTitle: Buffer;
  counter: number;
  securityByte: number;
  key: Buffer;
  authKey?: Buffer;
}

export function cipheredApdu(
  plaintext: Buffer,
  { systemTitle, counter, securityByte, key, authKey }: Ciphering,
): Buffer {
  const header = Buffer.of(securityByte, ...integerBytes(counter, 4));
  const nonce = Buffer.concat([systemTitle, header.subarray(1)]);
  const cipher = createCipheriv('aes-128-gcm', key, nonce, { authTagLength: GCM_TAG_BYTES });
  cipher.setAAD(Buffer.of(securityByte, ...(authKey ?? [])));
  const pieces = [header, cipher.update(plaintext), cipher.final()];
  const content = Buffer.concat(securityByte & 0x10 ? [...pieces, cipher.getAuthTag()] : pieces);
  return Buffer.concat([Buffer.of(0xdb, 8), systemTitle, lengthBytes(content.length), content]);
}

export function longFrame(content: Buffer): Buffer {
  return Buffer.concat([
    Buffer.of(0x68, content.length, content.length, 0x68),
    content,
    Buffer.of(sum8(content), 0x16),
  ]);
}

export function mbusFrames(apdu: Buffer): Buffer[] {
  const count = Math.ceil(apdu.length / SEGMENT_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const ci = (index & 0x0f) | (index === count - 1 ? 0x10 : 0);
    const data = apdu.subarray(index * SEGMENT_BYTES, (index + 1) * SEGMENT_BYTES);
    return longFrame(Buffer.concat([Buffer.of(0x53, 0xff, ci, 0x01, 0x67), data]));
  });
}
