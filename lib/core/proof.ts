import { SetupError } from './findings';

const STRONGEST_FIRST = ['pinned-signature', 'signature', 'tag', 'decrypted', 'checksum', 'none'] as const;

export type Proof = (typeof STRONGEST_FIRST)[number];

export function isWeaker(proof: Proof, than: Proof): boolean {
  return STRONGEST_FIRST.indexOf(proof) > STRONGEST_FIRST.indexOf(than);
}

export function weakest(proofs: readonly Proof[]): Proof {
  return proofs.reduce((least, proof) => (isWeaker(proof, least) ? proof : least), proofs[0] ?? 'none');
}

/** Reads the `minProof` setting. A misspelt one throws, since ignoring it would lower the bar. */
export function readMinProof(setting: unknown): Proof {
  if (setting === undefined || setting === null || setting === '') return 'signature';
  const proof = STRONGEST_FIRST.find((level) => level === setting);
  if (!proof) throw new SetupError('bad-setting', `minProof must be one of ${STRONGEST_FIRST.join(', ')}.`);
  return proof;
}
