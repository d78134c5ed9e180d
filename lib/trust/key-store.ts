import { findingOf, quote, SetupError } from '../core/findings';
import { comparableMeterId } from '../core/meter-id';
import { isArray, isBlank, isObject } from '../core/objects';
import { parsePublicKey } from '../crypto/key-forms';
import type { PublicKey } from '../crypto/public-key';

const POLICIES = ['reject', 'first-use', 'accept'] as const;

/** What happens to a meter that is not listed. */
export type KeyPolicy = (typeof POLICIES)[number];

export interface KeyEntry {
  /** As in the record or as on the nameplate. */
  meterId: string;
  publicKey: string | Uint8Array;
}

export interface KeyStoreOptions {
  entries?: readonly KeyEntry[];
  policy?: KeyPolicy;
}

/** Learned keys as SPKI hex, by comparable meter id. A Map will do; a node passes one that it also saves. */
export interface LearnedKeys {
  readonly size: number;
  get(meterId: string): string | undefined;
  set(meterId: string, spki: string): unknown;
}

// Forgetting an old key would let a forger replace it, so a full store refuses new meters instead.
export const MOST_LEARNED_KEYS = 100_000;

function readEntry(entry: unknown, position: number): [string, PublicKey] {
  const { meterId, publicKey } = isObject(entry) ? entry : ({} as Partial<KeyEntry>);
  if (typeof meterId !== 'string' || isBlank(meterId)) {
    throw new SetupError('bad-setting', `Key entry ${position} has no meter id.`);
  }
  try {
    return [comparableMeterId(meterId), parsePublicKey(publicKey)];
  } catch (error) {
    throw new SetupError('bad-key', `Key entry ${position}, for ${quote(meterId)}: ${findingOf(error).message}`);
  }
}

export class KeyStore {
  readonly policy: KeyPolicy;
  /** For the RSA envelope, which shows its meter id only once a key has opened it. */
  readonly pinnedRsaKeys: PublicKey[] = [];
  private readonly pinned = new Map<string, PublicKey[]>();

  constructor(
    { entries = [], policy = 'reject' }: KeyStoreOptions = {},
    private readonly learned: LearnedKeys = new Map<string, string>(),
  ) {
    if (!POLICIES.includes(policy))
      throw new SetupError('bad-setting', `policy must be one of ${POLICIES.join(', ')}.`);
    if (!isArray(entries)) throw new SetupError('bad-setting', 'entries must be an array of { meterId, publicKey }.');
    this.policy = policy;
    entries.forEach((entry, index) => {
      const [meterId, key] = readEntry(entry, index + 1);
      this.pinned.set(meterId, [...(this.pinned.get(meterId) ?? []), key]);
      if (key.kind === 'rsa') this.pinnedRsaKeys.push(key);
    });
  }

  pinnedFor(meterId: string): readonly PublicKey[] | undefined {
    return this.pinned.get(comparableMeterId(meterId));
  }

  learnedFor(meterId: string): string | undefined {
    return this.policy === 'first-use' ? this.learned.get(comparableMeterId(meterId)) : undefined;
  }

  /** False if the store is full. */
  learn(meterId: string, key: PublicKey): boolean {
    if (this.learned.size >= MOST_LEARNED_KEYS) return false;
    this.learned.set(comparableMeterId(meterId), key.spki);
    return true;
  }
}

export function createKeyStore(options?: KeyStoreOptions): KeyStore {
  return new KeyStore(options);
}
