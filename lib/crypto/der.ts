export const DER_TAG = { integer: 0x02, bitString: 0x03, octetString: 0x04, oid: 0x06, sequence: 0x30 } as const;

export interface DerElement {
  tag: number;
  content: Buffer;
}

/** The elements that fill `bytes` exactly, one level deep. Null if they do not. */
export function readDer(bytes: Buffer): DerElement[] | null {
  const elements: DerElement[] = [];
  for (let at = 0; at < bytes.length;) {
    const tag = bytes[at++];
    let length = bytes[at++];
    if (tag === undefined || length === undefined) return null;
    if (length >= 0x80) {
      const width = length & 0x7f;
      if (width < 1 || width > 4 || at + width > bytes.length) return null;
      length = bytes.readUIntBE(at, width);
      at += width;
    }
    if (at + length > bytes.length) return null;
    elements.push({ tag, content: bytes.subarray(at, (at += length)) });
  }
  return elements;
}

/** The members of the one SEQUENCE that fills `bytes`. */
export function readDerSequence(bytes: Buffer): DerElement[] | null {
  const [outer, surplus] = bytes[0] === DER_TAG.sequence ? (readDer(bytes) ?? []) : [];
  return outer && !surplus ? readDer(outer.content) : null;
}

/** For content below 128 bytes, which is all that an EC key or signature needs. */
export function writeShortDer(tag: number, ...content: Buffer[]): Buffer {
  const joined = Buffer.concat(content);
  return Buffer.concat([Buffer.of(tag, joined.length), joined]);
}

/** An unsigned big-endian number in the fewest bytes that keep it positive (X.690, 8.3.2). */
export function writeDerInteger(unsigned: Buffer): Buffer {
  const first = unsigned.findIndex((byte) => byte !== 0);
  const digits = first < 0 ? Buffer.of(0) : unsigned.subarray(first);
  const signByte = Buffer.alloc(digits.readUInt8(0) < 0x80 ? 0 : 1);
  return writeShortDer(DER_TAG.integer, signByte, digits);
}
