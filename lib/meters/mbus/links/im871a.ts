// The IMST iM871A's message for a received frame: A5 | flags and endpoint | 03 | L | L bytes | [time] [RSSI] [CRC]
import { crc16X25 } from '../../../core/checksums';
import type { Link } from './link';
import { isFromMeter, RADIO_CI_AT, strippedFrame, type Reception } from './radio-frame';

export const IM871A_START = 0xa5;
const RADIO_ENDPOINT = 0x02;
const FRAME_RECEIVED = 0x03;
const LENGTH_AT = 3;
const HAS_CRC = 0x80;
/** Flag and width of what may follow the frame. */
const ATTACHMENTS = [
  [0x20, 4],
  [0x40, 1],
  [HAS_CRC, 2],
] as const;

export function opensIm871a(bytes: Buffer, at: number): boolean {
  return (
    bytes[at] === IM871A_START && ((bytes[at + 1] ?? 0) & 0x1f) === RADIO_ENDPOINT && bytes[at + 2] === FRAME_RECEIVED
  );
}

function opensMetersFrame(bytes: Buffer, at: number): boolean {
  return (
    opensIm871a(bytes, at) && (bytes[at + LENGTH_AT] ?? 0) >= RADIO_CI_AT && isFromMeter(bytes[at + LENGTH_AT + 1])
  );
}

export function holdsIm871a(bytes: Buffer, start = 0): boolean {
  for (let at = start; (at = bytes.indexOf(IM871A_START, at)) >= 0; at++) if (opensMetersFrame(bytes, at)) return true;
  return false;
}

const hasCrc = (message: Buffer): boolean => (message.readUInt8(1) & HAS_CRC) !== 0;

export const im871a: Link = {
  kind: 'im871a',
  firstLook: LENGTH_AT + 2,
  examine(bytes, candidate) {
    const { start } = candidate;
    if (!opensMetersFrame(bytes, start)) return false;
    const flags = bytes.readUInt8(start + 1);
    const attached = ATTACHMENTS.reduce((sum, [flag, width]) => sum + (flags & flag ? width : 0), 0);
    candidate.length = LENGTH_AT + 1 + bytes.readUInt8(start + LENGTH_AT) + attached;
    candidate.isConfirmed = true;
    return true;
  },
  verdict(message) {
    const crcAt = message.length - 2;
    if (hasCrc(message) && crc16X25(message, 1, crcAt) === message.readUInt16LE(crcAt)) return 'intact';
    // One that was cut short has run into the next. Without a CRC, nothing else shows that.
    if (holdsIm871a(message, 1)) return 'incomplete';
    return hasCrc(message) ? 'corrupt' : 'intact';
  },
};

/** The stick checks the radio CRCs itself. Its own guards the frame from there on. */
export function unwrapIm871a(message: Buffer): Reception {
  const frame = message.subarray(LENGTH_AT, LENGTH_AT + 1 + message.readUInt8(LENGTH_AT));
  return { ...strippedFrame(frame, hasCrc(message) ? 'ours' : 'nobody'), wire: message };
}
