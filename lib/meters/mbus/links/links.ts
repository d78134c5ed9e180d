// How each link's frames begin, how long they are, and when they are intact.
import { crc16X25, sum8 } from '../../../core/checksums';
import { extentAt, TAG } from '../dlms/axdr';
import { CIPHERED, TITLE_END } from '../dlms/ciphered-apdu';
import { DATA_NOTIFICATION, readHeader } from '../dlms/notification';
import { im871a, IM871A_START, opensIm871a } from './im871a';
import type { Candidate, Link } from './link';

const MBUS_STOP = 0x16;
const HDLC_FLAG = 0x7e;

function need(candidate: Candidate, length: number, isConfirmed = false): true {
  candidate.length = length;
  candidate.isConfirmed = isConfirmed;
  return true;
}

/** 68 L L 68 | C A CI data | sum 16 */
const longFrame: Link = {
  kind: 'mbus',
  firstLook: 5,
  examine(bytes, candidate) {
    const { start } = candidate;
    const stated = bytes[start + 1] ?? 0;
    const control = bytes[start + 4] ?? 0;
    const carriesData = (control & 0xdf) === 0x53 || (control & 0xcf) === 0x08 || control === 0x44;
    if (bytes[start + 2] !== stated || bytes[start + 3] !== 0x68 || !carriesData) return false;
    // Some Sagemcom meters put 257 bytes into a frame and write the length modulo 256.
    return need(candidate, (stated < 3 ? stated + 256 : stated) + 6, true);
  },
  verdict(frame) {
    const sumAt = frame.length - 2;
    if (frame[sumAt + 1] !== MBUS_STOP) return 'incomplete';
    // A port set to 7 data bits turns the addresses FF and F0 into these, and leaves every second sum right.
    const isSevenBit = (frame[5] === 0x7f || frame[5] === 0x70) && frame.every((byte) => byte < 0x80);
    return frame[sumAt] === sum8(frame, 4, sumAt) && !isSevenBit ? 'intact' : 'corrupt';
  },
};

const AMIS_POLL = Buffer.from('1040f03016', 'hex');

/** SND_NKE, with which an AMIS meter looks for a reader. */
const poll: Link = {
  kind: 'poll',
  firstLook: AMIS_POLL.length,
  examine: (bytes, candidate) =>
    AMIS_POLL.every((byte, index) => bytes[candidate.start + index] === byte) &&
    need(candidate, candidate.length, true),
  verdict: () => 'intact',
};

/** The length of 7E, format, both addresses, control and HCS; 0 if the addresses do not end within `available`. */
export function hdlcHeaderLength(bytes: Buffer, start: number, available: number): number {
  // An address ends at its first odd byte.
  for (let at = 3, ended = 0; at < available; at++) {
    if (bytes.readUInt8(start + at) & 1 && ++ended === 2) return at + 4;
  }
  return 0;
}

const LONGEST_HDLC_HEADER = 14;

/** 7E | format (2) | destination | source | control | HCS (2) | info | FCS (2) | 7E */
const hdlc: Link = {
  kind: 'hdlc',
  firstLook: 2,
  examine(bytes, candidate) {
    const { start, length } = candidate;
    if (bytes.readUInt8(start + 1) >> 4 !== 0x0a) return false;
    if (length < LONGEST_HDLC_HEADER) return need(candidate, LONGEST_HDLC_HEADER);
    const header = hdlcHeaderLength(bytes, start, length - 3);
    const whole = (bytes.readUInt16BE(start + 1) & 0x7ff) + 2;
    if (header === 0 || whole < Math.max(header + 4, length)) return false;
    const checkAt = start + header - 2;
    return crc16X25(bytes, start + 1, checkAt) === bytes.readUInt16LE(checkAt) && need(candidate, whole, true);
  },
  verdict(frame) {
    const checkAt = frame.length - 3;
    if (frame[checkAt + 2] !== HDLC_FLAG) return 'incomplete';
    return crc16X25(frame, 1, checkAt) === frame.readUInt16LE(checkAt) ? 'intact' : 'corrupt';
  },
};

const BARE_HEADER = TITLE_END + 4;
const SHORTEST_CONTENT = 12;

/** A ciphered APDU with no frame around it, and so no checksum. */
const bare: Link = {
  kind: 'raw',
  firstLook: 2,
  examine(bytes, candidate) {
    const { start } = candidate;
    if (bytes[start + 1] !== 8) return false;
    if (candidate.length < BARE_HEADER) return need(candidate, BARE_HEADER);
    const first = bytes.readUInt8(start + TITLE_END);
    const width = first < 0x80 ? 0 : first & 0x7f;
    if (width > 2 || first === 0x80) return false;
    const length = width === 0 ? first : bytes.readUIntBE(start + TITLE_END + 1, width);
    const security = bytes.readUInt8(start + TITLE_END + 1 + width);
    const hasMaker = /^[A-Za-z]{3}$/.test(bytes.toString('latin1', start + 2, start + 5));
    if (!hasMaker || length < SHORTEST_CONTENT || !(security & 0x20) || (security & 0x0f) > 2) return false;
    return need(candidate, TITLE_END + 1 + width + length, true);
  },
  verdict: () => 'intact',
};

/** The longest header of a notification, and the tag of its list. */
const PUSH_HEADER = 20;
const PUSH_BYTES = { least: 32, most: 1024 };

/** A plain notification with no frame around it, as Czech meters push it. It ends where its last value does. */
const barePush: Link = {
  kind: 'raw',
  firstLook: PUSH_HEADER,
  examine(bytes, candidate) {
    const seen = bytes.subarray(candidate.start, candidate.start + candidate.length);
    if (!candidate.walk) {
      const at = readHeader(seen)?.end;
      if (at === undefined || (seen[at] !== TAG.structure && seen[at] !== TAG.array)) return false;
      candidate.walk = { at, left: 1 };
    }
    const { walk } = candidate;
    while (walk.left > 0) {
      const extent = extentAt(seen, walk.at);
      if (!extent || extent.end + walk.left > PUSH_BYTES.most) return false;
      if (extent.end > seen.length) return need(candidate, extent.end);
      walk.at = extent.end;
      walk.left += extent.elements - 1;
    }
    return walk.at >= PUSH_BYTES.least && walk.at === seen.length && need(candidate, walk.at, true);
  },
  verdict: () => 'intact',
};

const LINKS = new Map([
  [0x68, longFrame],
  [0x10, poll],
  [HDLC_FLAG, hdlc],
  [CIPHERED, bare],
  [DATA_NOTIFICATION, barePush],
  [IM871A_START, im871a],
]);
const OPENS_FRAME = Uint8Array.from({ length: 256 }, (_, byte) => Number(LINKS.has(byte)));

/** Spares following what the next bytes, if they are there already, show to be no frame. */
function isRuledOut(bytes: Buffer, at: number, filled: number): boolean {
  if (at + 7 > filled) return false;
  if (bytes[at] === DATA_NOTIFICATION)
    return bytes[at + 5] === 0 ? (bytes[at + 6] ?? 0) > 2 : (bytes[at + 5] ?? 0) > 12;
  if (bytes[at] === IM871A_START) return !opensIm871a(bytes, at);
  const second = bytes[at + 1] ?? 0;
  if (bytes[at] === 0x68) return bytes[at + 3] !== 0x68;
  return second !== 8 && second !== 0x40 && second >> 4 !== 0x0a;
}

/** Every byte of a stream passes through here, so it takes four a step. */
function nextOpeningByte(bytes: Buffer, start: number, end: number): number {
  const opens = OPENS_FRAME;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    if (opens[bytes[at] ?? 0] || opens[bytes[at + 1] ?? 0] || opens[bytes[at + 2] ?? 0] || opens[bytes[at + 3] ?? 0])
      break;
  }
  while (at < end && !opens[bytes[at] ?? 0]) at++;
  return Math.min(at, end);
}

/** The first place from `start` on where a frame could begin, else `end`. */
export function nextOpening(bytes: Buffer, start: number, end: number, filled: number): number {
  let at = nextOpeningByte(bytes, start, end);
  while (at < end && isRuledOut(bytes, at, filled)) at = nextOpeningByte(bytes, at + 1, end);
  return at;
}

export function linkOpenedBy(bytes: Buffer, at: number): Link {
  return LINKS.get(bytes[at] ?? 0) ?? bare;
}

export const LOOK_BACK = 4;

/** The bytes before `start` are those that a frame puts before an APDU: FF x0 01 67 in M-Bus, E6 E7 00 in HDLC. */
export function followsFrameHeader(bytes: Buffer, start: number): boolean {
  return /^ff.00167$|e6e700$/.test(bytes.toString('hex', Math.max(0, start - LOOK_BACK), start));
}
