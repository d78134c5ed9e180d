// The layers between link and records: [extended link] [authentication] transport header. Each opens with a CI byte.
import { DataError } from '../../../core/findings';
import { ADDRESS_BYTES, headerAddress, type Address } from './address';

/** What an extended link layer with a session number guards. */
export interface Session {
  control: number;
  number: Buffer;
  mode: number;
  /** A CRC, and then the next layer. */
  payload: Buffer;
}

export interface Authentication {
  counter: Buffer;
  mac: Buffer;
  /** The layer's own fields that the MAC covers. */
  covered: Buffer[];
}

export interface Transport {
  /** Only a long header has one. */
  address?: Address;
  accessNumber: number | null;
  status: number;
  mode: number;
  encryptedBytes: number;
  /** Mode 7's choice of key and derivation. */
  derivation?: number;
  isCompact: boolean;
  hasHeader: boolean;
  authentication?: Authentication;
  /** From the transport CI to the frame's end. */
  bytes: Buffer;
  data: Buffer;
}

/** By CI. The receiver's address, which 8E and 8F have, is passed over. */
const EXTENDED_LINKS = new Map([
  [0x8c, { length: 3, hasSession: false }],
  [0x8d, { length: 7, hasSession: true }],
  [0x8e, { length: 11, hasSession: false }],
  [0x8f, { length: 15, hasSession: true }],
]);
const AUTHENTICATION = 0x90;
const COMPACT = 0x79;
const NO_HEADER = 0;
const SHORT_HEADER = 4;
const LONG_HEADER = 12;
const HEADER_LENGTHS = new Map([
  [0x78, NO_HEADER],
  [COMPACT, NO_HEADER],
  [0x7a, SHORT_HEADER],
  [0x5a, SHORT_HEADER],
  [0x72, LONG_HEADER],
  [0x5b, LONG_HEADER],
]);
const REFUSED: [first: number, last: number, content: string][] = [
  [0x70, 0x70, 'an error report of the meter'],
  [0x71, 0x71, 'an alarm'],
  [0x73, 0x73, 'the old fixed layout, or a compact frame with a long header'],
  [0x7b, 0x7b, 'a compact frame with a short header'],
  [0x7c, 0x7d, 'DLMS'],
  [0x7e, 0x7f, 'SML'],
  [0x8a, 0x8b, 'no data'],
  [0xa0, 0xb7, "the maker's own format"],
];

const refusedContent = (ci: number): string | undefined =>
  REFUSED.find(([first, last]) => ci >= first && ci <= last)?.[2];

export function isKnownCi(ci: number): boolean {
  return HEADER_LENGTHS.has(ci) || EXTENDED_LINKS.has(ci) || ci === AUTHENTICATION || refusedContent(ci) !== undefined;
}

function headerCut(): DataError {
  return new DataError('oms-malformed', 'The telegram ends inside its header.');
}

/** What is behind the extended link layer, if there is one: the next layer, or a session that holds it. */
export function readExtendedLink(bytes: Buffer): Session | Buffer {
  const layout = EXTENDED_LINKS.get(bytes[0] ?? 0);
  if (!layout) return bytes;
  const payload = bytes.subarray(layout.length);
  if (!layout.hasSession) return payload;
  if (payload.length < 3) throw headerCut();
  const number = bytes.subarray(layout.length - 4, layout.length);
  return { control: bytes.readUInt8(1), number, mode: number.readUInt8(3) >> 5, payload };
}

const FIELD = { more: 0x4000, control: 0x2000, length: 0x1000, counter: 0x0800, mac: 0x0400, key: 0x0200 };
/** By the low half of the control byte. A shorter MAC could be guessed, and is not taken for one. */
const MAC_LENGTHS = new Map([
  [5, 8],
  [6, 12],
  [7, 16],
]);

/** 90 | length | which fields (2) | [control] [key (2)] [counter (4)] [MAC] [length (2)] */
function readAuthentication(layer: Buffer): Authentication | undefined {
  const present = layer.readUInt16LE(2);
  if (present & FIELD.more) {
    throw new DataError('unsupported-frame', 'The telegram is sent in fragments, which are not supported.');
  }
  let at = 4;
  const take = (field: number, length: number): Buffer => layer.subarray(at, present & field ? (at += length) : at);
  const control = take(FIELD.control, 1);
  const key = take(FIELD.key, 2);
  const counter = take(FIELD.counter, 4);
  const mac = take(FIELD.mac, MAC_LENGTHS.get((control[0] ?? 0) & 0x0f) ?? 0);
  const length = take(FIELD.length, 2);
  const isUsable = at === layer.length && counter.length > 0 && mac.length > 0;
  return isUsable ? { counter, mac, covered: [control, key, counter, length] } : undefined;
}

export function unusableModeSeven(): DataError {
  return new DataError(
    'oms-mode-7',
    'The telegram uses OMS security mode 7, but not with a counter, a MAC of 8 bytes or more and key derivation A.',
  );
}

function readHeader(bytes: Buffer): Transport {
  const ci = bytes[0];
  if (ci === undefined) throw headerCut();
  const length = HEADER_LENGTHS.get(ci);
  if (length === undefined) {
    const content = refusedContent(ci) ?? 'a kind of content that is not known';
    throw new DataError('unsupported-frame', `The frame holds ${content} (CI ${ci.toString(16)}). It is not read.`);
  }
  if (bytes.length <= length) throw headerCut();
  const hasHeader = length > NO_HEADER;
  const config = hasHeader ? bytes.readUInt16LE(length - 1) : 0;
  const mode = (config >> 8) & 0x1f;
  return {
    address: length === LONG_HEADER ? headerAddress(bytes, 1) : undefined,
    accessNumber: hasHeader ? bytes.readUInt8(length - 3) : null,
    status: hasHeader ? bytes.readUInt8(length - 2) : 0,
    mode,
    encryptedBytes: config & 0xf0,
    derivation: mode === 7 ? bytes[length + 1] : undefined,
    isCompact: ci === COMPACT,
    hasHeader,
    authentication: undefined,
    bytes,
    data: bytes.subarray(length + (mode === 7 ? 2 : 1)),
  };
}

export function readTransport(bytes: Buffer): Transport {
  if (bytes[0] !== AUTHENTICATION) return readHeader(bytes);
  const end = 2 + (bytes[1] ?? 0);
  if (end < 4 || end >= bytes.length) throw unusableModeSeven();
  const authentication = readAuthentication(bytes.subarray(0, end));
  return { ...readHeader(bytes.subarray(end)), authentication };
}

/** The meter's own address in a frame whose content is not read, if a long header states it. */
export function addressIn(bytes: Buffer): Address | undefined {
  const extended = EXTENDED_LINKS.get(bytes[0] ?? 0);
  let at = extended && !extended.hasSession ? extended.length : 0;
  if (bytes[at] === AUTHENTICATION) at += 2 + (bytes[at + 1] ?? 0);
  const isLong = HEADER_LENGTHS.get(bytes[at] ?? 0) === LONG_HEADER && at + ADDRESS_BYTES < bytes.length;
  return isLong ? headerAddress(bytes, at + 1) : undefined;
}
