// A wireless M-Bus frame: L | C | maker (2) | id (4) | version | type | CI …, in format A or B, or without its CRCs.
import type { Finding } from '../../../core/findings';
import { isKnownCi } from '../oms/layers';

/** A frame as a receiver hands it over. */
export interface Reception {
  /** Without its CRCs. */
  frame: Buffer;
  /** The evidence, which gives the same frame again. */
  wire: Buffer;
  /** Who has checked a CRC over it. */
  check: 'ours' | 'receiver' | 'nobody';
  /** Why it cannot be read. Its address may still say whose it was. */
  problem?: Finding;
}

export const RADIO_CI_AT = 10;
const CRC_BYTES = 2;
const BLOCK_A = 16;
const FIRST_BLOCK_B = 126;

/** The C fields with which a meter sends: unasked, for installation, and in reply. */
const UNASKED = [0x44, 0x46];
const FROM_METER: ReadonlySet<number> = new Set([...UNASKED, 0x47, 0x48, 0x08, 0x18, 0x28, 0x38]);

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x3d65 : crc << 1;
  return crc;
});

/** CRC-16/EN-13757. */
export function radioCrc(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let crc = 0;
  for (let at = start; at < end; at++) crc = ((crc << 8) & 0xffff) ^ (CRC_TABLE[(crc >> 8) ^ (bytes[at] ?? 0)] ?? 0);
  return crc ^ 0xffff;
}

function isChecked(bytes: Buffer, start: number, end: number): boolean {
  return end + CRC_BYTES <= bytes.length && radioCrc(bytes, start, end) === bytes.readUInt16BE(end);
}

export const opensFormatA = (bytes: Buffer): boolean => isChecked(bytes, 0, RADIO_CI_AT);

export const isFromMeter = (control: number | undefined): boolean => FROM_METER.has(control ?? 0);

export const DAMAGED_ON_AIR: Finding = {
  code: 'bad-checksum',
  message: 'The radio frame fails its CRC. If this recurs, move the receiver or its antenna closer to the meter.',
};

export function wrongLength(wire: Buffer, remedy: string): Reception {
  const message = `The frame states ${(wire[0] ?? 0) + 1} bytes, but ${wire.length} came. ${remedy}`;
  return { frame: wire, wire, check: 'nobody', problem: { code: 'wrong-length', message } };
}

/** Each block is followed by its CRC; the last may be shorter. */
function joinBlocks(wire: Buffer, first: number, further: number): Reception {
  const frame = Buffer.allocUnsafe(wire.length);
  let length = 0;
  let isIntact = true;
  for (let at = 0, size = first; at + CRC_BYTES < wire.length; at += size + CRC_BYTES, size = further) {
    const end = Math.min(at + size, wire.length - CRC_BYTES);
    isIntact &&= isChecked(wire, at, end);
    for (let from = at; from < end; from++) frame[length++] = wire[from] ?? 0;
  }
  return { frame: frame.subarray(0, length), wire, check: 'ours', problem: isIntact ? undefined : DAMAGED_ON_AIR };
}

/** Some programs leave the CRC of format A's last block in place. */
export function endsWithBlockCrc(bytes: Buffer): boolean {
  const end = bytes.length - CRC_BYTES;
  return end > RADIO_CI_AT && isChecked(bytes, end - ((end - RADIO_CI_AT - 1) % BLOCK_A) - 1, end);
}

/** A frame whose CRCs have been removed. */
export function strippedFrame(wire: Buffer, check: Reception['check']): Reception {
  if (wire[0] !== wire.length - 1 || wire.length <= RADIO_CI_AT)
    return wrongLength(wire, 'Each message must be one whole frame, with no signal strength behind it.');
  const frame = endsWithBlockCrc(wire) ? wire.subarray(0, -CRC_BYTES) : wire;
  if (isFromMeter(wire[1])) return { frame, wire, check };
  const message = 'The frame goes to a meter, and holds no reading of it.';
  return { frame, wire, check, problem: { code: 'unsupported-frame', message } };
}

/** One frame in any of the three forms, which its length and CRCs tell apart. */
export function wholeFrame(wire: Buffer): Reception {
  const stated = (wire[0] ?? 0) + 1;
  if (stated <= RADIO_CI_AT || !isFromMeter(wire[1])) return strippedFrame(wire, 'nobody');
  const blocks = 1 + Math.ceil((stated - RADIO_CI_AT) / BLOCK_A);
  if (wire.length === stated + CRC_BYTES * blocks) return joinBlocks(wire, RADIO_CI_AT, BLOCK_A);
  const firstEnd = Math.min(FIRST_BLOCK_B, wire.length - CRC_BYTES);
  // Of a long frame's two CRCs, either shows the format.
  const isFormatB =
    wire.length === stated &&
    (isChecked(wire, 0, firstEnd) ||
      (wire.length > FIRST_BLOCK_B + 2 * CRC_BYTES && isChecked(wire, firstEnd + CRC_BYTES, stated - CRC_BYTES)));
  return isFormatB ? joinBlocks(wire, FIRST_BLOCK_B, stated) : strippedFrame(wire, 'nobody');
}

/** A frame has no start sequence, so a message is taken for one only by a CRC, or by two of length, CI and address. */
export function frameIn(message: Buffer): Reception | undefined {
  if (message.length <= RADIO_CI_AT || !isFromMeter(message[1])) return undefined;
  const reception = wholeFrame(message);
  const { frame, check, problem } = reception;
  if (opensFormatA(message) || (check === 'ours' && !problem)) return reception;
  const fitsLength = problem?.code !== 'wrong-length';
  const hasKnownCi = isKnownCi(frame[RADIO_CI_AT] ?? 0);
  if (fitsLength && hasKnownCi) return reception;
  const hasUsualAddress = UNASKED.includes(message.readUInt8(1)) && /^\d+$/.test(message.toString('hex', 4, 8));
  return hasUsualAddress && (fitsLength || hasKnownCi) ? reception : undefined;
}
