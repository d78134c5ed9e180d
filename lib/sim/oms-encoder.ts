// Wireless M-Bus frames as a meter sends them.
import { createCipheriv } from 'node:crypto';
import { cmac } from '../crypto/cmac';
import { RADIO_CI_AT, radioCrc } from '../meters/mbus/links/radio-frame';
import { FILLER } from '../meters/mbus/oms/records';
import { integerBytes } from './household';

const SEND_UNASKED = 0x44;
const SHORT_HEADER = 0x7a;
const BLOCK = 16;
/** Control byte, counter and MAC are there. The control byte says: the counter counts, and the MAC has 8 bytes. */
const AUTHENTICATION_HEADER = Buffer.from('900f002c25', 'hex');
const DERIVATION_A = 0x10;

export const littleEndian = (value: number, width: number): Buffer => integerBytes(value, width).reverse();

/** Maker, id, version and device type. */
export function radioAddress(maker: string, id: string, deviceType: number): Buffer {
  const letters = Buffer.from(maker).reduce((code, letter) => (code << 5) | (letter - 64), 0);
  return Buffer.concat([littleEndian(letters, 2), Buffer.from(id, 'hex').reverse(), Buffer.of(1, deviceType)]);
}

/** Without CRCs. */
export function radioFrame(address: Buffer, layers: Buffer): Buffer {
  return Buffer.concat([Buffer.of(1 + address.length + layers.length, SEND_UNASKED), address, layers]);
}

export function inFormatA(frame: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0, end = RADIO_CI_AT; at < frame.length; at = end, end += BLOCK) {
    const block = frame.subarray(at, end);
    parts.push(block, integerBytes(radioCrc(block), 2));
  }
  return Buffer.concat(parts);
}

export interface Security {
  mode: 0 | 5 | 7;
  key: Buffer;
  /** Its low byte is the access number. */
  counter: number;
}

/** The layers behind the link: a short transport header and the records, in that security mode. */
export function securedLayers(address: Buffer, records: Buffer, { mode, key, counter }: Security): Buffer {
  const header = (blocks: number): Buffer => Buffer.of(SHORT_HEADER, counter, 0, blocks << 4, mode);
  if (mode === 0) return Buffer.concat([header(0), records]);
  const blocks = Math.ceil((2 + records.length) / BLOCK);
  const plaintext = Buffer.alloc(blocks * BLOCK, FILLER);
  plaintext.set(records, 2);
  const encrypt = (secret: Buffer, iv: Buffer): Buffer => createCipheriv('aes-128-cbc', secret, iv).update(plaintext);
  if (mode === 5)
    return Buffer.concat([header(blocks), encrypt(key, Buffer.concat([address, Buffer.alloc(8, counter)]))]);
  const count = littleEndian(counter, 4);
  const derived = (purpose: number): Buffer =>
    cmac(key, Buffer.of(purpose, ...count, ...address.subarray(2, 6), ...Buffer.alloc(7, 7)));
  const transport = Buffer.concat([header(blocks), Buffer.of(DERIVATION_A), encrypt(derived(0), Buffer.alloc(BLOCK))]);
  const mac = cmac(derived(1), Buffer.concat([AUTHENTICATION_HEADER.subarray(-1), count, transport]));
  return Buffer.concat([AUTHENTICATION_HEADER, count, mac.subarray(0, 8), transport]);
}
