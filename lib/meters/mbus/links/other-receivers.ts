// Radio sticks whose output is recognised by its check, but not read: their formats are known only from reports.
import { crc16X25 } from '../../../core/checksums';
import type { Finding } from '../../../core/findings';
import { isFromMeter, opensFormatA } from './radio-frame';

/** FF 03 | n | n bytes from C on | XOR of all before */
function isAmber(bytes: Buffer): boolean {
  const length = (bytes[2] ?? 0) + 4;
  if (bytes[1] !== 0x03 || !isFromMeter(bytes[3]) || length < 14 || length > bytes.length) return false;
  return bytes.subarray(0, length).reduce((sum, byte) => sum ^ byte) === 0;
}

/** C0 | 09 20 … CRC | C0, with C0 and DB escaped between. */
function isIu891a(bytes: Buffer): boolean {
  const end = bytes.indexOf(0xc0, 1);
  if (bytes[1] !== 0x09 || bytes[2] !== 0x20 || end < 20) return false;
  const escaped = bytes.toString('latin1', 1, end);
  const message = Buffer.from(escaped.replaceAll('\xdb\xdc', '\xc0').replaceAll('\xdb\xdd', '\xdb'), 'latin1');
  return crc16X25(message, 0, message.length - 2) === message.readUInt16LE(message.length - 2);
}

/** b and a frame of format A in hex, or bY and one of format B. */
function isCul(bytes: Buffer): boolean {
  const [, formatB, digits = ''] = /^b(Y?)([0-9A-F]{2}4[46][0-9A-F]{20})/i.exec(bytes.toString('latin1', 0, 26)) ?? [];
  return formatB === 'Y' || opensFormatA(Buffer.from(digits, 'hex'));
}

/** By the byte that opens a message. */
const RECEIVERS = new Map([
  [0xff, { name: 'an Amber AMB8465', opens: isAmber }],
  [0xc0, { name: 'an IMST iU891A', opens: isIu891a }],
  [0x62, { name: 'a CUL', opens: isCul }],
]);

export function otherReceiverAt(bytes: Buffer, at: number): Finding | undefined {
  const receiver = RECEIVERS.get(bytes[at] ?? 0);
  if (!receiver?.opens(bytes.subarray(at))) return undefined;
  return {
    code: 'unsupported-receiver',
    message:
      `This is wireless M-Bus from ${receiver.name} stick, whose output is not read. Use an iM871A, rtl_wmbus or ` +
      'rtl_433, or have another program pass on each frame as hex.',
  };
}

export function otherReceiverIn(sample: Buffer): Finding | undefined {
  let finding: Finding | undefined;
  for (let at = 0; at < sample.length && !finding; at++) finding = otherReceiverAt(sample, at);
  return finding;
}
