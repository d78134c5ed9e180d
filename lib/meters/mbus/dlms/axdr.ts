import { readInteger } from '../../../core/bytes';
import { DataError } from '../../../core/findings';
import { limitExceeded, LIMITS } from '../../../core/limits';

export const TAG = {
  array: 0x01,
  structure: 0x02,
  octets: 0x09,
  i8: 0x0f,
  compactArray: 0x13,
  enum: 0x16,
  dateTime: 0x19,
  /** Ours, for a structure of an untagged descriptor and a value. */
  attribute: 0xfd,
  /** Ours, for a structure of scaler and unit. They are its first and its last byte. */
  scalerUnit: 0xfe,
} as const;

/** The attribute of a COSEM object that holds its value. */
export const VALUE_ATTRIBUTE = 2;
const DESCRIPTOR_BYTES = 9;

/** One A-XDR value. Strings and dates stay in the plaintext, from `start` to `end`. */
export interface Item {
  tag: number;
  start: number;
  end: number;
  /** Set for numbers; a float is its shortest decimal text. */
  number: number | bigint | string | undefined;
  items: Item[] | undefined;
}

type Coding = 'list' | 'string' | 'bits' | 'signed' | 'unsigned' | 'float' | 'opaque';

// IEC 62056-62: tag, coding, and the width where it is fixed.
const TYPE_ROWS: [number, Coding, number?][] = [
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

const TYPES: ({ coding: Coding; width: number | undefined } | undefined)[] = [];
for (const [tag, coding, width] of TYPE_ROWS) TYPES[tag] = { coding, width };

export function isString({ tag }: Item): boolean {
  return TYPES[tag]?.coding === 'string';
}

export function malformed(what: string): DataError {
  return new DataError('dlms-malformed', `The telegram is no valid DLMS: ${what}.`);
}

const pastTheEnd = (): DataError => malformed('a value runs past the end');

/** Czech meters write class (2), code (6) and attribute (1) with no type tags, as the first of two elements. */
function isDescriptorAt(bytes: Buffer, at: number): boolean {
  return bytes[at] === 0 && bytes[at + 1] !== 0 && (bytes[at + 2] ?? 16) < 16 && bytes[at + 7] === 0xff;
}

/**
 * Where the value at `at` ends, without its elements, and how many of those follow; null if it is no value. If the
 * bytes stop too early to tell, `end` lies beyond them, and is how far they must reach for another look.
 */
export function extentAt(bytes: Buffer, at: number): { end: number; elements: number } | null {
  const reaching = (end: number, elements = 0): { end: number; elements: number } => ({ end, elements });
  const tag = bytes[at];
  const first = bytes[at + 1] ?? 0;
  if (tag === undefined) return reaching(at + 1);
  const type = TYPES[tag];
  if (!type || (type.width === undefined && (first === 0x80 || first > 0x82))) return null;
  if (type.width !== undefined) return reaching(at + 1 + type.width);
  const start = at + 2 + Math.max(0, first - 0x80);
  if (start > bytes.length) return reaching(start);
  const length = new AxdrReader(bytes, at + 1).length();
  if (type.coding !== 'list') return reaching(start + (type.coding === 'bits' ? Math.ceil(length / 8) : length));
  if (length !== 2) return reaching(start, length);
  if (start === bytes.length) return reaching(start + 1);
  const mayBeDescriptor = bytes[start] === 0 && start + DESCRIPTOR_BYTES > bytes.length;
  return mayBeDescriptor || isDescriptorAt(bytes, start) ? reaching(start + DESCRIPTOR_BYTES, 1) : reaching(start, 2);
}

/** The type of a compact array's elements, which themselves come without tags. */
interface Shape {
  tag: number;
  /** Of an array or structure: how many elements it has, and their shapes in turn. */
  count: number;
  parts: Shape[];
}

function plainItem(tag: number, start: number, end: number, items?: Item[]): Item {
  return { tag, start, end, number: undefined, items };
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
    return readInteger(this.bytes, this.at - width, width, false) as number;
  }

  item(depth = 1): Item {
    const tag = this.bytes[this.at++] ?? 0xff;
    if (tag === TAG.array || tag === TAG.structure) return this.list(tag, depth);
    return tag === TAG.compactArray ? this.compactArray(depth) : this.simple(tag);
  }

  private simple(tag: number): Item {
    const { bytes } = this;
    const type = TYPES[tag];
    if (!type) throw malformed('a value is missing or has an unknown type');
    const { coding } = type;
    const length = type.width ?? this.length();
    const start = this.at;
    const end = start + (coding === 'bits' ? Math.ceil(length / 8) : length);
    if (end > bytes.length) throw pastTheEnd();
    this.at = end;
    let number: Item['number'];
    if (coding === 'signed' || coding === 'unsigned') number = readInteger(bytes, start, length, coding === 'signed');
    else if (coding === 'float') number = floatText(bytes, start, length);
    return { tag, start, end, number, items: undefined };
  }

  private list(tag: number, depth: number): Item {
    const { bytes } = this;
    const length = this.length();
    const start = this.at;
    if (start + length > bytes.length) throw pastTheEnd();
    if (depth > LIMITS.nesting) throw limitExceeded('nesting');
    // Half of a telegram's values are in scaler-unit pairs, which are read as one.
    if (length === 2 && bytes[start] === TAG.i8 && bytes[start + 2] === TAG.enum && start + 4 <= bytes.length) {
      return plainItem(TAG.scalerUnit, start + 1, (this.at += 4));
    }
    if (length === 2 && isDescriptorAt(bytes, start)) {
      this.at += DESCRIPTOR_BYTES;
      const code = bytes[this.at - 1] === VALUE_ATTRIBUTE ? [plainItem(TAG.octets, start + 2, start + 8)] : [];
      const value = this.item(depth + 1);
      return plainItem(TAG.attribute, start, this.at, [...code, value]);
    }
    const items = new Array<Item>(length);
    for (let index = 0; index < length; index++) items[index] = this.item(depth + 1);
    return plainItem(tag, start, this.at, items);
  }

  /** 13 | the shape of an element | length in bytes | elements */
  private compactArray(depth: number): Item {
    const shape = this.shape(depth + 1);
    const length = this.length();
    const start = this.at;
    const items: Item[] = [];
    while (this.at < start + length) items.push(this.shaped(shape));
    if (this.at > start + length) throw pastTheEnd();
    return plainItem(TAG.array, start, this.at, items);
  }

  private shape(depth: number): Shape {
    if (depth > LIMITS.nesting) throw limitExceeded('nesting');
    const next = (): number => this.bytes[this.at++] ?? 0;
    const tag = next();
    const count = tag === TAG.array ? next() * 256 + next() : tag === TAG.structure ? this.length() : 1;
    // An element of no bytes could be repeated without end.
    if (tag === 0 || count === 0) throw malformed('a compact array has empty elements');
    const parts: Shape[] = [];
    const described = tag === TAG.structure ? count : Number(tag === TAG.array);
    while (parts.length < described) parts.push(this.shape(depth + 1));
    return { tag, count, parts };
  }

  private shaped({ tag, count, parts }: Shape): Item {
    if (parts.length === 0) return this.simple(tag);
    const start = this.at;
    const items: Item[] = [];
    while (items.length < count) for (const part of parts) items.push(this.shaped(part));
    const isScale = count === 2 && items[0]?.tag === TAG.i8 && items[1]?.tag === TAG.enum;
    return isScale ? plainItem(TAG.scalerUnit, start, this.at) : plainItem(tag, start, this.at, items);
  }
}
