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

const DIGITS = '0123456789ABCDEF';
const hexByte = (byte = 0): string => DIGITS.charAt(byte >> 4) + DIGITS.charAt(byte & 0x0f);

export function linkAddress(frame: Buffer, at: number): Address {
  const bytes = frame.subarray(at, at + ADDRESS_BYTES);
  const maker = bytes.readUInt16LE(0);
  const letter = (shift: number): number => 64 + ((maker >> shift) & 0x1f);
  return {
    // The digits are BCD, but some meters have letters among them.
    id: hexByte(bytes[5]) + hexByte(bytes[4]) + hexByte(bytes[3]) + hexByte(bytes[2]),
    maker: String.fromCharCode(letter(10), letter(5), letter(0)),
    deviceType: bytes.readUInt8(7),
    bytes,
  };
}

/** A long header has the id before the maker. */
export function headerAddress(header: Buffer, at: number): Address {
  return linkAddress(Buffer.from([4, 5, 0, 1, 2, 3, 6, 7].map((index) => header[at + index] ?? 0)), 0);
}
