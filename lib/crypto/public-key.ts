import { createPublicKey, ECDH, type KeyObject } from 'node:crypto';
import { DataError } from '../core/findings';
import { sha256Hex } from '../core/record';
import { ALL_CURVES, hostSupports, type Curve } from './curves';
import { DER_TAG, readDer, readDerSequence, writeShortDer } from './der';
import { nobleUncompress } from './noble';

export interface EcKey {
  kind: 'ec';
  /** DER as hex, always with the uncompressed point, so that equal keys have equal text. */
  spki: string;
  curve: Curve;
  point: Buffer;
  /** Null where the host's OpenSSL lacks the curve. */
  native: KeyObject | null;
}

export interface RsaKey {
  kind: 'rsa';
  spki: string;
  native: KeyObject;
}

export type PublicKey = EcKey | RsaKey;

const EC_PUBLIC_KEY_OID = '2a8648ce3d0201';
const RSA_ENCRYPTION_OID = '2a864886f70d010101';

function nativeKey(spki: Buffer): KeyObject {
  return createPublicKey({ key: spki, format: 'der', type: 'spki' });
}

function isCompressed(point: Buffer, { size }: Curve): boolean {
  return point.length === size + 1 && (point[0] === 2 || point[0] === 3);
}

function isUncompressed(point: Buffer, { size }: Curve): boolean {
  return point.length === 2 * size + 1 && point[0] === 4;
}

function uncompress(curve: Curve, point: Buffer): Buffer | null {
  if (!isCompressed(point, curve) && !isUncompressed(point, curve)) return null;
  try {
    return hostSupports(curve) ? (ECDH.convertKey(point, curve.opensslName) as Buffer) : nobleUncompress(curve, point);
  } catch {
    return null;
  }
}

function ecKey(candidates: readonly Curve[], encoded: Buffer): EcKey {
  for (const curve of candidates) {
    const point = uncompress(curve, encoded);
    if (!point) continue;
    const oids = [EC_PUBLIC_KEY_OID, curve.oid].map((oid) => writeShortDer(DER_TAG.oid, Buffer.from(oid, 'hex')));
    const algorithm = writeShortDer(DER_TAG.sequence, ...oids);
    const spki = writeShortDer(DER_TAG.sequence, algorithm, writeShortDer(DER_TAG.bitString, Buffer.of(0), point));
    return {
      kind: 'ec',
      spki: spki.toString('hex'),
      curve,
      point,
      native: hostSupports(curve) ? nativeKey(spki) : null,
    };
  }
  throw new DataError('key-off-curve', 'The public key is no point on its curve. Check it for a mistyped digit.');
}

function rsaKey(spki: Buffer): RsaKey | null {
  try {
    const native = nativeKey(spki);
    return { kind: 'rsa', spki: native.export({ format: 'der', type: 'spki' }).toString('hex'), native };
  } catch {
    return null;
  }
}

function fromSpki(bytes: Buffer): PublicKey | null {
  const [algorithm, bits] = readDerSequence(bytes) ?? [];
  if (algorithm?.tag !== DER_TAG.sequence || bits?.tag !== DER_TAG.bitString) return null;
  const [type, parameter] = (readDer(algorithm.content) ?? []).map(({ content }) => content.toString('hex'));
  if (type === RSA_ENCRYPTION_OID) return rsaKey(bytes);
  const curve = ALL_CURVES.find(({ oid }) => type === EC_PUBLIC_KEY_OID && oid === parameter);
  if (!curve) throw new DataError('key-unsupported', 'The public key is of a kind or curve that no known meter uses.');
  return ecKey([curve], bits.content.subarray(1));
}

/** A whole point lies on one curve only. A compressed one fits several, so there the expected curve decides. */
function fromBarePoint(bytes: Buffer, expected?: Curve): EcKey | null {
  const point = bytes.length % 2 === 0 ? Buffer.concat([Buffer.of(4), bytes]) : bytes;
  if (expected && isCompressed(point, expected)) return ecKey([expected], point);
  const candidates = ALL_CURVES.filter((curve) => isCompressed(point, curve) || isUncompressed(point, curve));
  return candidates.length > 0 ? ecKey(candidates, point) : null;
}

/** By its first bytes and its length alone, for an EC key. */
export function looksLikeSpki(bytes: Buffer): boolean {
  return (
    bytes[0] === DER_TAG.sequence && bytes[1] === bytes.length - 2 && bytes.toString('hex', 6, 13) === EC_PUBLIC_KEY_OID
  );
}

/** Null if the bytes have the shape of no key; throws if they have the shape of one but are unusable. */
export function keyFromBytes(bytes: Buffer, expected?: Curve): PublicKey | null {
  return fromSpki(bytes) ?? fromBarePoint(bytes, expected);
}

/** The first 8 bytes of the SPKI's SHA-256, for comparing keys by eye. */
export function computeFingerprint({ spki }: PublicKey): string {
  return sha256Hex(Buffer.from(spki, 'hex'))
    .slice(0, 16)
    .replace(/.{4}(?!$)/g, '$& ');
}
