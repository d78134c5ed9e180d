// One frame of the SML transport, version 1: 1b1b1b1b 01010101 | messages | padding | 1b1b1b1b 1a pad crc crc
import { readInteger } from '../../core/bytes';
import { crc16Kermit, crc16X25 } from '../../core/checksums';

export const DELIMITER_BYTES = 8;
export const START_SEQUENCE = Buffer.from('1b1b1b1b01010101', 'hex');
const DOUBLED_ESCAPE = Buffer.alloc(8, 0x1b);

export interface CrcVariant {
  name: 'x25' | 'kermit';
  /** The two bytes in wire order, as a big-endian number. */
  of(bytes: Buffer, start: number, end: number): number;
}

export const X25: CrcVariant = {
  name: 'x25',
  of(bytes, start, end) {
    const crc = crc16X25(bytes, start, end);
    return ((crc & 0xff) << 8) | (crc >> 8);
  },
};

const KERMIT: CrcVariant = { name: 'kermit', of: crc16Kermit };

/** The variant under which the frame's CRC is right. */
export function findCrcVariant(frame: Buffer): CrcVariant | undefined {
  const end = frame.length - 2;
  const stated = readInteger(frame, end, 2, false);
  if (X25.of(frame, 0, end) === stated) return X25;
  return KERMIT.of(frame, 0, end) === stated ? KERMIT : undefined;
}

/** The frame with each doubled escape made single. It is open whether meters keep to the 4-byte grid, so any counts. */
export function unescaped(frame: Buffer): Buffer {
  const pieces: Buffer[] = [];
  let from = 0;
  for (let at; (at = frame.indexOf(DOUBLED_ESCAPE, Math.max(from, DELIMITER_BYTES))) >= 0; from = at + 8) {
    pieces.push(frame.subarray(from, at + 4));
  }
  return Buffer.concat([...pieces, frame.subarray(from)]);
}
