import { hash } from 'node:crypto';
import { DataError } from '../core/findings';
import type { Curve } from './curves';
import { DER_TAG, writeDerInteger, writeShortDer } from './der';
import { checkHere, type NativeCheck } from './native-check';
import { nobleVerify } from './noble';
import type { EcKey, PublicKey } from './public-key';

/** A signature together with what it covers, waiting for a key. */
export interface Verifier {
  algorithm: string;
  /** The curve that a key must be on; absent for RSA. */
  curve?: Curve;
  /** It can be made without the private key, so it shows only that the data is intact. */
  isForgeable?: boolean;
  holds(key: PublicKey): boolean;
  /** The same as work for the thread pool, where one call of node:crypto settles it. */
  nativeCheck?(key: PublicKey): NativeCheck | undefined;
}

/** Reads r and s as unsigned, since some meters write DER with the sign byte missing or a needless zero. */
function bareFromDer(der: Buffer, size: number): Buffer | null {
  // Even on the largest curve, every length fits the short form.
  if (der[0] !== DER_TAG.sequence || der[1] !== der.length - 2) return null;
  const bare = Buffer.allocUnsafe(2 * size);
  let at = 2;
  for (let half = 1; half <= 2; half++) {
    const start = at + 2;
    const end = start + (der[at + 1] ?? 0);
    if (der[at] !== DER_TAG.integer || end > der.length) return null;
    for (let index = start; index < end - size; index++) if (der[index] !== 0) return null;
    for (let back = 1; back <= size; back++)
      bare[half * size - back] = end - back >= start ? (der[end - back] ?? 0) : 0;
    at = end;
  }
  return at === der.length ? bare : null;
}

/** r then s at full width. DER is tried first, because a bare signature may begin with 30 too. */
function bareSignature(signature: Buffer, { size, name }: Curve): Buffer {
  const bare = bareFromDer(signature, size) ?? (signature.length === 2 * size ? signature : null);
  if (bare) return bare;
  throw new DataError(
    'signature-malformed',
    `The signature is neither DER nor ${2 * size} bare bytes, as ${name} needs. It may have been cut off.`,
  );
}

/** Whether OpenSSL takes it as it is: two positive integers, each in its shortest form. */
function isStrictDer(der: Buffer, { size }: Curve): boolean {
  if (der[0] !== DER_TAG.sequence || der[1] !== der.length - 2) return false;
  let at = 2;
  for (let half = 0; half < 2; half++) {
    const length = der[at + 1] ?? 0;
    const first = der[at + 2] ?? 0;
    const second = der[at + 3] ?? 0;
    const isShortest = first === 0 ? second >= 0x80 && length <= size + 1 : first < 0x80 && length <= size;
    if (der[at] !== DER_TAG.integer || length < 2 || !isShortest) return false;
    at += 2 + length;
  }
  return at === der.length;
}

/** The same r and s in the one spelling that every DER parser takes. */
export function toStrictDer(signature: Buffer, curve: Curve): Buffer {
  if (isStrictDer(signature, curve)) return signature;
  const bare = bareSignature(signature, curve);
  const integers = [bare.subarray(0, curve.size), bare.subarray(curve.size)].map(writeDerInteger);
  return writeShortDer(DER_TAG.sequence, ...integers);
}

function isOn(curve: Curve, key: PublicKey): key is EcKey {
  return key.kind === 'ec' && key.curve === curve;
}

class EcdsaVerifier implements Verifier {
  readonly algorithm: string;
  private readonly isDer: boolean;
  private readonly signature: Buffer;

  constructor(
    readonly curve: Curve,
    private readonly message: Buffer,
    signature: Buffer,
  ) {
    this.algorithm = curve.algorithm;
    this.isDer = isStrictDer(signature, curve);
    this.signature = this.isDer ? signature : bareSignature(signature, curve);
  }

  nativeCheck(key: PublicKey): NativeCheck | undefined {
    const { message, signature, isDer } = this;
    return key.native && isOn(this.curve, key) ? { key: key.native, message, signature, isDer } : undefined;
  }

  holds(key: PublicKey): boolean {
    const { curve, message, signature } = this;
    const check = this.nativeCheck(key);
    if (check) return checkHere(check);
    const bare = this.isDer ? bareSignature(signature, curve) : signature;
    return isOn(curve, key) && nobleVerify(curve, key.point, hash('sha256', message, 'buffer'), bare);
  }
}

/** ECDSA over the SHA-256 of `message`. Throws a `DataError` if the signature has no known shape. */
export function ecdsaVerifier(curve: Curve, message: Buffer, signature: Buffer): Verifier {
  return new EcdsaVerifier(curve, message, signature);
}

/** Likewise where only the digest is at hand, which node:crypto cannot check. */
export function digestVerifier(curve: Curve, digest: Buffer, signature: Buffer): Verifier {
  const bare = bareSignature(signature, curve);
  const holds = (key: PublicKey): boolean => isOn(curve, key) && nobleVerify(curve, key.point, digest, bare);
  return { algorithm: curve.algorithm, curve, holds };
}

/** Two signatures that must both hold under one key. */
export function requireBoth(first: Verifier, second: Verifier): Verifier {
  return { algorithm: first.algorithm, curve: first.curve, holds: (key) => first.holds(key) && second.holds(key) };
}

/** One signature over a text that may have been signed in either of two encodings. */
export function acceptEither(first: Verifier, second: Verifier): Verifier {
  return { algorithm: first.algorithm, curve: first.curve, holds: (key) => first.holds(key) || second.holds(key) };
}
