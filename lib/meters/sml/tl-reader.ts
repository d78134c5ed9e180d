import { readInteger, textOrHex } from '../../core/bytes';
import { DataError } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';

export type SmlValue = number | bigint | boolean | Buffer | string | null | SmlValue[];

const TYPE = { octets: 0, boolean: 4, signed: 5, unsigned: 6, list: 7 } as const;

const ABSENT = 0x01;
const SIGNED_BYTE = 0x52;
const UNSIGNED_BYTE = 0x62;

export function malformed(what: string): DataError {
  return new DataError('sml-malformed', `The frame is intact, but its content is no valid SML: ${what}.`);
}

/** A cursor over type-length fields. */
export class TlReader {
  /** Of the field read last: its type, and its length in data bytes or list elements. */
  private type = 0;
  length = 0;

  constructor(
    private readonly bytes: Buffer,
    public at: number,
    private readonly end: number,
  ) {}

  get wasSigned(): boolean {
    return this.type === TYPE.signed;
  }

  /** Nearly every header has one byte, so this much is kept small enough to be inlined. */
  private header(): void {
    const byte = this.bytes[this.at] ?? 0;
    const length = byte >> 4 === TYPE.list ? byte & 0x0f : (byte & 0x0f) - 1;
    if (byte & 0x80 || length < 0 || this.at + length >= this.end) {
      this.anyHeader();
      return;
    }
    this.at++;
    this.type = byte >> 4;
    this.length = length;
  }

  private anyHeader(): void {
    const start = this.at;
    let byte = this.bytes[this.at++] ?? 0;
    let length = byte & 0x0f;
    this.type = (byte >> 4) & 7;
    while (byte & 0x80 && length < this.end && this.at < this.end) {
      byte = this.bytes[this.at++] ?? 0;
      length = length * 16 + (byte & 0x0f);
    }
    this.length = this.type === TYPE.list ? length : length - (this.at - start);
    if (this.length < 0 || this.at + this.length > this.end) throw malformed('a field has an impossible length');
  }

  /** Enters a list and gives its number of elements. */
  list(expected?: number): number {
    this.header();
    if (this.type !== TYPE.list) throw malformed('a list was expected');
    if (expected !== undefined && this.length !== expected) throw malformed(`a list of ${expected} was expected`);
    return this.length;
  }

  /** Steps over an octet string of `length` bytes and says where it begins; null for any other field. */
  skipOctets(length: number): number | null {
    const start = this.at;
    if (this.bytes[start] === length + 1 && start + length < this.end) {
      this.at += length + 1;
      return start + 1;
    }
    this.skip();
    return null;
  }

  skip(count = 1): void {
    for (let left = count; left > 0; left--) {
      this.header();
      if (this.type === TYPE.list) left += this.length;
      else this.at += this.length;
    }
  }

  /** Most fields of a telegram are absent, so this much is kept small enough to be inlined. */
  value(depth = 0): SmlValue {
    if (this.bytes[this.at] !== ABSENT || this.at >= this.end) return this.presentValue(depth);
    this.at++;
    this.type = this.length = 0;
    return null;
  }

  /** Likewise, with an octet string as its text or hex. `hex` is that of all bytes. */
  valueOrText(hex: string): SmlValue {
    this.header();
    const { type, length, at } = this;
    if (type !== TYPE.octets || length === 0) return this.content(0);
    return textOrHex(this.bytes, at, (this.at += length), hex);
  }

  /** Null for any other field. */
  octetsAsHex(hex: string): string | null {
    this.header();
    const { type, length, at } = this;
    if (type === TYPE.octets && length > 0) return hex.slice(2 * at, 2 * (this.at += length));
    this.content(0);
    return null;
  }

  /** A unit or a scaler, which is 0 if absent. */
  smallInteger(what: string): number {
    const { bytes, at } = this;
    const first = bytes[at];
    if ((first === SIGNED_BYTE || first === UNSIGNED_BYTE) && at + 2 <= this.end) {
      this.at += 2;
      const byte = bytes[at + 1] ?? 0;
      return first === SIGNED_BYTE ? (byte << 24) >> 24 : byte;
    }
    const value = this.value() ?? 0;
    if (typeof value !== 'number' || value < -128 || value > 255) throw malformed(`a ${what} is out of range`);
    return value;
  }

  private presentValue(depth: number): SmlValue {
    this.header();
    return this.content(depth);
  }

  private content(depth: number): SmlValue {
    const { type, length, at } = this;
    if (type === TYPE.list) {
      if (depth >= LIMITS.nesting) throw limitExceeded('nesting');
      const elements = new Array<SmlValue>(length);
      for (let index = 0; index < length; index++) elements[index] = this.value(depth + 1);
      return elements;
    }
    this.at += length;
    if (length === 0) return null;
    if (type === TYPE.octets) return this.bytes.subarray(at, this.at);
    if (type === TYPE.boolean) return this.bytes[at] !== 0;
    if (type < TYPE.signed || length > 8) throw malformed('a field has an unknown type');
    return readInteger(this.bytes, at, length, type === TYPE.signed);
  }
}
