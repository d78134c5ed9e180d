import { toFinding, SetupError, type Finding } from '../core/findings';
import { isBlank } from '../core/objects';
import { readMinProof, type Proof } from '../core/proof';
import type { KeySource } from '../core/record';
import type { Claim } from './claim';
import { parsePublicKey } from '../crypto/key-forms';
import { KeyStore } from './key-store';
import type { PublicKey } from '../crypto/public-key';

export interface VerifyOptions {
  /** Used unless a key is pinned for the meter. Hex, base64, PEM or bytes. */
  publicKey?: unknown;
  keys?: KeyStore;
  /** A record with a weaker proof is rejected. The default is `signature`. */
  minProof?: Proof;
}

/** Throws on misuse. Entry points call it first, so that a bad option shows even when the data is bad too. */
export function checkOptions({ keys, minProof }: VerifyOptions): void {
  readMinProof(minProof);
  if (keys && !(keys instanceof KeyStore)) throw new SetupError('bad-setting', 'keys must come from createKeyStore().');
}

export interface KeyChoice {
  source?: KeySource;
  candidates: readonly PublicKey[];
  /** Why there is no candidate. */
  problem?: Finding;
}

const NO_KEY: Finding = {
  code: 'no-key',
  message: "There is no public key for this record. Pin the meter's key in meter-keys, or set msg.publicKey.",
};

function single(source: KeySource, written: unknown, { verifier }: Claim): KeyChoice {
  try {
    return { source, candidates: [parsePublicKey(written, verifier.curve)] };
  } catch (error) {
    return { source, candidates: [], problem: toFinding(error) };
  }
}

/** The key that travels with the data: the message's, else the record's. */
export function offeredKey(claim: Claim, { publicKey }: VerifyOptions): KeyChoice {
  if (!isBlank(publicKey)) return single('message', publicKey, claim);
  if (!isBlank(claim.recordKey)) return single('record', claim.recordKey, claim);
  return { candidates: [], problem: NO_KEY };
}

/** The strongest source that has a key decides. There is no falling back to a weaker one. */
export function chooseKey(claim: Claim, options: VerifyOptions): KeyChoice {
  const { meterId } = claim.record;
  const pinned = options.keys?.pinnedFor(meterId, claim.otherIds);
  if (pinned) return { source: 'pinned', candidates: pinned };
  const learned = meterId === null ? undefined : options.keys?.learnedFor(meterId);
  if (learned !== undefined) return single('first-use', learned, claim);
  return offeredKey(claim, options);
}
