import { readInteger } from '../../core/bytes';
import { DataError } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';

/** `scalerUnit` is ours, for the structure 02 02 0F s 16 u. */
export const TAG = { octets: 0x09, i8: 0x0f, enum: 0x16, dateTime: 0x19, scalerUnit: 0xfe } as const;

/** One A-XDR value. Strings and dates stay in the plaintext, from `start` to `end`. */
export interface Item {
  tag: number;
  start: number;
  end: number;
  /** Set for numbers; a float is its shortest decimal text. */
  number: number | bigint | string | undefined;
  items: Item[] | undefined;
}

type Kind = 'list' | 'string' | 'bits' | 'signed' | 'unsigned' | 'float' | 'opaque';

// IEC 62056-62: tag, kind, and the width where it is fixed.
const TYPE_ROWS: [number, Kind, number?][] = [
  [0x00, 'opaque', 0],
  [0x01, 'list'],
  [0x02, 'list'],
  [0x03, 'unsigned', 1],
  [0x04, 'bits'],
  [0x05, 'signed', 4],
  [0x06, 'unsigned', 4],
  [0x09, 'string'],
  [0x0a, 'string'],
  [0x0c, 'string'],
  [0x0d, 'opaque', 1],
  [0x0f, 'signed', 1],
  [0x10, 'signed', 2],
  [0x11, 'unsigned', 1],
  [0x12, 'unsigned', 2],
  [0x14, 'signed', 8],
  [0x15, 'unsigned', 8],
  [0x16, 'unsigned', 1],
  [0x17, 'float', 4],
  [0x18, 'float', 8],
  [0x19, 'opaque', 12],
  [0x1a, 'opaque', 5],
  [0x1b, 'opaque', 4],
];

const TYPES: ({ kind: Kind; width: number | undefined } | undefined)[] = [];
for (const [tag, kind, width] of TYPE_ROWS) TYPES[tag] = { kind, width };

export function isString({ tag }: Item): boolean {
  return TYPES[tag]?.kind === 'string';
}

export function malformed(what: string): DataError {
  return new DataError('dlms-malformed', `The telegram is no valid DLMS: ${what}.`);
}

/** The fewest digits that give the same float, so that 230.1 does not become 230.10000610351562. */
function floatText(bytes: Buffer, at: number, width: number): string | undefined {
  const value = width === 4 ? bytes.readFloatBE(at) : bytes.readDoubleBE(at);
  if (!(Math.abs(value) < 1e30)) return undefined;
  if (Math.abs(value) < 1e-30) return '0';
  for (let digits = 1; width === 4 && digits < 10; digits++) {
    if (Math.fround(Number(value.toPrecision(digits))) === value) return value.toPrecision(digits);
  }
  return String(value);
}

export class AxdrReader {
  constructor(
    private readonly bytes: Buffer,
    public at: number,
  ) {}

  /** A count or length: one byte below 80, else 81 nn or 82 nn nn. */
  length(): number {
    const first = this.bytes[this.at++] ?? 0x80;
    if (first < 0x80) return first;
    const width = first & 0x7f;
    if (width < 1 || width > 4 || this.at + width > this.bytes.length) throw malformed('a length cannot be read');
    this.at += width;
    return this.bytes.readUIntBE(this.at - width, width);
  }

  item(depth = 1): Item {
    const { bytes } = this;
    const tag = bytes[this.at++] ?? 0xff;
    const type = TYPES[tag];
    if (!type) throw malformed('a value is missing or has an unknown type');
    const { kind } = type;
    const length = type.width ?? this.length();
    const start = this.at;
    const end = start + (kind === 'bits' ? Math.ceil(length / 8) : length);
    if (end > bytes.length) throw malformed('a value runs past the end');
    if (kind === 'list') {
      if (depth > LIMITS.nesting) throw limitExceeded('nesting');
      // Half of a telegram's values are in scaler-unit pairs, which are read as one.
      if (length === 2 && bytes[start] === TAG.i8 && bytes[start + 2] === TAG.enum && start + 4 <= bytes.length) {
        return { tag: TAG.scalerUnit, start, end: (this.at += 4), number: undefined, items: undefined };
      }
      const items = new Array<Item>(length);
      for (let index = 0; index < length; index++) items[index] = this.item(depth + 1);
      return { tag, start, end: this.at, number: undefined, items };
    }
    this.at = end;
    let number: Item['number'];
    if (kind === 'signed' || kind === 'unsigned') number = readInteger(bytes, start, length, kind === 'signed');
    else if (kind === 'float') number = floatText(bytes, start, length);
    return { tag, start, end, number, items: undefined };
  }
}
