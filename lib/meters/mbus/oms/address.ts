import type { Medium } from '../../../core/record';

export interface Address {
  /** As on the nameplate. */
  id: string;
  /** Three letters. */
  maker: string;
  deviceType: number;
  /** Maker (2), id (4), version and type: the radio link's order, which the ciphers use too. */
  bytes: Buffer;
}

export const ADDRESS_BYTES = 8;

/** A medium, and the first group of its OBIS codes. */
export interface MediumGroup {
  medium: Medium;
  group: number;
}

// EN 13757-7, device types.
const DEVICE_TYPES: [Medium, group: number, deviceTypes: number[]][] = [
  ['electricity', 1, [0x02]],
  ['cooling', 5, [0x0a, 0x0b]],
  ['heat', 6, [0x04, 0x0c, 0x0d]],
  ['gas', 7, [0x03]],
  ['water', 8, [0x07, 0x16]],
  ['water', 9, [0x06, 0x15]],
];
const MEDIA = new Map(
  DEVICE_TYPES.flatMap(([medium, group, types]) =>
    types.map((type): [number, MediumGroup] => [type, { medium, group }]),
  ),
);
const OTHER: MediumGroup = { medium: 'other', group: 0 };

export function findMedium(deviceType: number): MediumGroup {
  return MEDIA.get(deviceType) ?? OTHER;
}

export function linkAddress(frame: Buffer, at: number): Address {
  const bytes = frame.subarray(at, at + ADDRESS_BYTES);
  const maker = bytes.readUInt16LE(0);
  const letter = (shift: number): number => 64 + ((maker >> shift) & 0x1f);
  return {
    // The digits are BCD, but some meters have letters among them.
    id: bytes.readUInt32LE(2).toString(16).toUpperCase().padStart(8, '0'),
    maker: String.fromCharCode(letter(10), letter(5), letter(0)),
    deviceType: bytes.readUInt8(7),
    bytes,
  };
}

/** A long header has the id before the maker. */
export function headerAddress(header: Buffer, at: number): Address {
  return linkAddress(Buffer.from([4, 5, 0, 1, 2, 3, 6, 7].map((index) => header[at + index] ?? 0)), 0);
}
