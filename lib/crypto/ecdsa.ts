import { hash, verify } from 'node:crypto';
import { DataError } from '../core/findings';
import type { Curve } from './curves';
import { DER_TAG, readDerSequence } from './der';
import { nobleVerify } from './noble';
import type { EcKey, PublicKey } from './public-key';

/** A signature together with what it covers, waiting for a key. */
export interface Seal {
  algorithm: string;
  /** The curve that a key must be on; absent for RSA. */
  curve?: Curve;
  holds(key: PublicKey): boolean;
  /** The same on the thread pool. It never rejects. */
  holdsInPool(key: PublicKey): Promise<boolean>;
}

/** Reads r and s as unsigned, since some meters write DER with the sign byte missing or a needless zero. */
function bareFromDer(signature: Buffer, size: number): Buffer | null {
  const integers = readDerSequence(signature);
  if (integers?.length !== 2) return null;
  const bare = Buffer.allocUnsafe(2 * size).fill(0);
  let end = 0;
  for (const { tag, content } of integers) {
    let start = 0;
    while (content[start] === 0) start++;
    if (tag !== DER_TAG.integer || content.length - start > size) return null;
    end += size;
    content.copy(bare, end - (content.length - start), start);
  }
  return bare;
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

function isOn(curve: Curve, key: PublicKey): key is EcKey {
  return key.kind === 'ec' && key.curve === curve;
}

class EcdsaSeal implements Seal {
  readonly algorithm: string;

  constructor(
    readonly curve: Curve,
    private readonly message: Buffer,
    private readonly signature: Buffer,
  ) {
    this.algorithm = curve.algorithm;
  }

  holds(key: PublicKey): boolean {
    if (!isOn(this.curve, key)) return false;
    if (!key.native) return nobleVerify(this.curve, key.point, hash('sha256', this.message, 'buffer'), this.signature);
    return verify('sha256', this.message, { key: key.native, dsaEncoding: 'ieee-p1363' }, this.signature);
  }

  holdsInPool(key: PublicKey): Promise<boolean> {
    const { native } = key;
    if (!native || !isOn(this.curve, key)) return Promise.resolve(this.holds(key));
    return new Promise((resolve) => {
      verify('sha256', this.message, { key: native, dsaEncoding: 'ieee-p1363' }, this.signature, (error, holds) => {
        resolve(!error && holds);
      });
    });
  }
}

/** ECDSA over the SHA-256 of `message`. Throws a `DataError` if the signature has no known shape. */
export function ecdsaSeal(curve: Curve, message: Buffer, signature: Buffer): Seal {
  return new EcdsaSeal(curve, message, bareSignature(signature, curve));
}

/** Likewise where only the digest is at hand, which node:crypto cannot check. */
export function digestSeal(curve: Curve, digest: Buffer, signature: Buffer): Seal {
  const bare = bareSignature(signature, curve);
  const holds = (key: PublicKey): boolean => isOn(curve, key) && nobleVerify(curve, key.point, digest, bare);
  return { algorithm: curve.algorithm, curve, holds, holdsInPool: (key) => Promise.resolve(holds(key)) };
}

/** Two signatures that must both hold under one key. */
export function bothSeals(first: Seal, second: Seal): Seal {
  return {
    algorithm: first.algorithm,
    curve: first.curve,
    holds: (key) => first.holds(key) && second.holds(key),
    holdsInPool: async (key) => (await Promise.all([first.holdsInPool(key), second.holdsInPool(key)])).every(Boolean),
  };
}

/** One signature over a text that may have been signed in either of two encodings. */
export function eitherSeal(first: Seal, second: Seal): Seal {
  return {
    algorithm: first.algorithm,
    curve: first.curve,
    holds: (key) => first.holds(key) || second.holds(key),
    holdsInPool: async (key) => (await first.holdsInPool(key)) || second.holdsInPool(key),
  };
}
