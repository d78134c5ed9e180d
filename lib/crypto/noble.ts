// ECDSA in JavaScript: for curves that the host's OpenSSL lacks, and for a bare digest. Loaded on first use.
import { createRequire } from 'node:module';
import type * as Weierstrass from '@noble/curves/abstract/weierstrass.js';
import type * as Misc from '@noble/curves/misc.js';
import type * as Nist from '@noble/curves/nist.js';
import type * as Koblitz from '@noble/curves/secp256k1.js';
import type * as Sha2 from '@noble/hashes/sha2.js';
import type { Curve, CurveName } from './curves';

const load = createRequire(__filename);

function define(parameters: Weierstrass.WeierstrassOpts<bigint>): Weierstrass.ECDSA {
  const { ecdsa, weierstrass } = load('@noble/curves/abstract/weierstrass.js') as typeof Weierstrass;
  return ecdsa(weierstrass(parameters), (load('@noble/hashes/sha2.js') as typeof Sha2).sha256);
}

// Noble ships no 192-bit curves. Their parameters are from SEC 2, section 2.2.
const LOADERS: Record<CurveName, () => Weierstrass.ECDSA> = {
  secp192r1: () =>
    define({
      p: 0xfffffffffffffffffffffffffffffffeffffffffffffffffn,
      n: 0xffffffffffffffffffffffff99def836146bc9b1b4d22831n,
      h: 1n,
      a: 0xfffffffffffffffffffffffffffffffefffffffffffffffcn,
      b: 0x64210519e59c80e70fa7e9ab72243049feb8deecc146b9b1n,
      Gx: 0x188da80eb03090f67cbf20eb43a18800f4ff0afd82ff1012n,
      Gy: 0x07192b95ffc8da78631011ed6b24cdd573f977a11e794811n,
    }),
  secp192k1: () =>
    define({
      p: 0xfffffffffffffffffffffffffffffffffffffffeffffee37n,
      n: 0xfffffffffffffffffffffffe26f2fc170f69466a74defd8dn,
      h: 1n,
      a: 0n,
      b: 3n,
      Gx: 0xdb4ff10ec057e9ae26b07d0280b7f4341da5d1b1eae06c7dn,
      Gy: 0x9b2f2f6d9c5628a7844163d015be86344082aa88d95e2f9dn,
    }),
  secp256r1: () => (load('@noble/curves/nist.js') as typeof Nist).p256,
  secp384r1: () => (load('@noble/curves/nist.js') as typeof Nist).p384,
  secp256k1: () => (load('@noble/curves/secp256k1.js') as typeof Koblitz).secp256k1,
  brainpool256r1: () => (load('@noble/curves/misc.js') as typeof Misc).brainpoolP256r1,
  brainpool384r1: () => (load('@noble/curves/misc.js') as typeof Misc).brainpoolP384r1,
};

const loaded: Partial<Record<CurveName, Weierstrass.ECDSA>> = {};

function nobleCurve({ name }: Curve): Weierstrass.ECDSA {
  return (loaded[name] ??= LOADERS[name]());
}

/** `04 X Y`. Throws if the point is not on the curve. */
export function nobleUncompress(curve: Curve, point: Buffer): Buffer {
  return Buffer.from(nobleCurve(curve).Point.fromBytes(point).toBytes(false));
}

/** Meters do not normalise S, so the high half is accepted too. */
export function nobleVerify(curve: Curve, point: Buffer, digest: Buffer, bareSignature: Buffer): boolean {
  return nobleCurve(curve).verify(bareSignature, digest, point, { lowS: false, prehash: false, format: 'compact' });
}
