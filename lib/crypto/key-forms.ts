import { BoundedMap } from '../core/bounded-map';
import { asBinary, printableText } from '../core/bytes';
import { decodeBase32, decodeBase64, decodeHex } from '../core/encodings';
import { DataError } from '../core/findings';
import { isBlank, isObject } from '../core/objects';
import { toText } from '../core/text';
import type { Curve } from './curves';
import { keyFromBytes, type PublicKey } from './public-key';

const LONGEST_KEY_TEXT = 8192;
const MOST_WRAPPINGS = 4;

// Text that holds a key in its first group.
const WRAPPERS = [
  /-----BEGIN [A-Z ]*PUBLIC KEY-----([^-]*)-----END /, // PEM
  /^\{.*"UK"\s*:\s*"([^"]*)"/s, // KEBA over OCPP 2.0.1
  /^oca:base(?:16|64):asn1:(.*)$/is, // the OCA's application note
  /^AC[\s:]*(30[\s:]*59[\s:]*30.*)$/is, // the QR code on a BSM
  /^"([^"]*)"$/,
];

/** Members that hold the key itself, and not its encoding, curve or owner. In order of preference. */
const KEY_MEMBERS = [
  /^(?:meter_?)?pub(?:lic)?_?key(?:_?(?:hex|base64|pem|der))?$/i,
  /^(?:key|value|data|spki|der|pem|hex|base64)$/i,
];
/** No key is shorter in any encoding, and the names of curves and encodings are. */
const SHORTEST_KEY_TEXT = 32;

function decodeCoordinate(written: string): Buffer {
  return decodeHex(written) ?? decodeBase64(written) ?? Buffer.alloc(0);
}

/** The key in an object such as `{ publicKey, encoding }`, or its coordinates `x` and `y` as in a JWK. Anything else stays. */
function unwrapObject(input: unknown, depth = 0): unknown {
  if (!isObject(input) || asBinary(input) || depth > MOST_WRAPPINGS) return input;
  const { x, y } = input;
  if (typeof x === 'string' && typeof y === 'string') return Buffer.concat([x, y].map(decodeCoordinate));
  const members = Object.entries(input).filter(
    ([, value]) => typeof value !== 'string' || value.length >= SHORTEST_KEY_TEXT,
  );
  const [holder] = KEY_MEMBERS.flatMap((pattern) =>
    members.filter(([name, value]) => pattern.test(name) && !isBlank(value)),
  );
  return holder ? unwrapObject(holder[1], depth + 1) : input;
}

function fromJsonText(text: string, expected: Curve | undefined, depth: number): PublicKey | null {
  let object: unknown;
  try {
    object = JSON.parse(text);
  } catch {
    return null;
  }
  return read(unwrapObject(object), expected, depth + 1);
}

function fromText(written: string, expected: Curve | undefined, depth: number): PublicKey | null {
  if (depth > MOST_WRAPPINGS) return null;
  // A PEM that was copied out of JSON still has its line breaks as escapes.
  const text = written.replace(/\\[rn]/g, '\n').trim();
  for (const wrapper of WRAPPERS) {
    const inner = wrapper.exec(text)?.[1];
    if (inner !== undefined) return fromText(inner, expected, depth + 1);
  }
  if (text.startsWith('{')) return fromJsonText(written, expected, depth);
  const hex = decodeHex(text);
  for (const bytes of hex ? [hex] : [decodeBase32(text), decodeBase64(text)]) {
    const key = bytes && fromEncoded(bytes, expected, depth + 1);
    if (key) return key;
  }
  return null;
}

function fromEncoded(bytes: Buffer, expected: Curve | undefined, depth: number): PublicKey | null {
  const text = printableText(bytes);
  return text === null ? keyFromBytes(bytes, expected) : fromText(text, expected, depth);
}

function read(input: unknown, expected: Curve | undefined, depth = 0): PublicKey | null {
  const source = typeof input === 'string' ? input : asBinary(input);
  if (source === null || source.length > LONGEST_KEY_TEXT) return null;
  if (typeof source === 'string') return fromText(source, expected, depth);
  return fromEncoded(source, expected, depth) ?? fromText(toText(source), expected, depth);
}

// Parsing a key costs twice as much as a verification. The capacity covers a large fleet.
const parsed = new BoundedMap<string, { key: PublicKey; expected: Curve | undefined }>(10_000);

/** A public key in any form that meters, backends and people write it. Throws a `DataError` if it is none. */
export function parsePublicKey(given: unknown, expected?: Curve): PublicKey {
  const input = unwrapObject(given);
  const text = typeof input === 'string' ? input : asBinary(input)?.toString('hex');
  const known = text === undefined ? undefined : parsed.get(text);
  if (known && known.expected === expected) return known.key;
  const key = read(input, expected);
  if (!key || text === undefined) {
    throw new DataError(
      'key-unreadable',
      'The public key cannot be read. Give it whole, as hex, base64 or PEM, in SPKI form or as a bare point.',
    );
  }
  // A copy, because a slice of a document would keep the whole document alive.
  parsed.set(Buffer.from(text).toString(), { key, expected });
  return key;
}

export function isPublicKey(input: unknown): boolean {
  try {
    // The size spares a large file from being turned into the cache's hex text.
    return (asBinary(input)?.length ?? 0) <= LONGEST_KEY_TEXT && Boolean(parsePublicKey(input));
  } catch (error) {
    if (error instanceof DataError) return false;
    throw error;
  }
}
