import { getCurves } from 'node:crypto';

const TABLE = [
  // name as in OCMF, OpenSSL's name, bytes of a coordinate, object identifier. NIST comes first in each size.
  ['secp192r1', 'prime192v1', 24, '2a8648ce3d030101'],
  ['secp192k1', 'secp192k1', 24, '2b8104001f'],
  ['secp256r1', 'prime256v1', 32, '2a8648ce3d030107'],
  ['secp256k1', 'secp256k1', 32, '2b8104000a'],
  ['brainpool256r1', 'brainpoolP256r1', 32, '2b2403030208010107'],
  ['secp384r1', 'secp384r1', 48, '2b81040022'],
  ['brainpool384r1', 'brainpoolP384r1', 48, '2b240303020801010b'],
] as const;

export type CurveName = (typeof TABLE)[number][0];

export interface Curve {
  name: CurveName;
  opensslName: string;
  size: number;
  oid: string;
  /** The name of ECDSA over SHA-256 on this curve. */
  algorithm: string;
}

export const ALL_CURVES: readonly Curve[] = TABLE.map(([name, opensslName, size, oid]) => {
  return { name, opensslName, size, oid, algorithm: `ECDSA-${name}-SHA256` };
});

export const CURVES = Object.fromEntries(ALL_CURVES.map((curve) => [curve.name, curve])) as Record<CurveName, Curve>;

let hostCurves: Set<string> | undefined;

/** Some distributions build OpenSSL without the 192-bit or brainpool curves. */
export function hostSupports(curve: Curve): boolean {
  hostCurves ??= new Set(getCurves());
  return hostCurves.has(curve.opensslName);
}
