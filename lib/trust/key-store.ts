import { toFinding, quote, SetupError } from '../core/findings';
import { comparableMeterId } from '../core/meter-id';
import { addTo, isArray, isBlank, isObject } from '../core/objects';
import { parsePublicKey } from '../crypto/key-forms';
import type { PublicKey } from '../crypto/public-key';

const POLICIES = ['reject', 'first-use', 'accept'] as const;

/** What happens to a meter that is not listed. */
export type KeyPolicy = (typeof POLICIES)[number];

export interface KeyEntry {
  /** As in the record or as on the nameplate, or OCMF's GS or CI. Without it, the key is for records that have no id. */
  meterId?: string | null;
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

const NO_ID = '';
const NAMEPLATE = /^[0-9A-F][A-Z]{3}[0-9A-F]{2}\d{8}$/;

/** The runs of letters and of digits. A nameplate number has fixed fields, so there the grouping means nothing. */
function splitIntoRuns(meterId: string): string {
  const comparable = comparableMeterId(meterId);
  return NAMEPLATE.test(comparable)
    ? comparable
    : (meterId
        .toUpperCase()
        .match(/\d+|[^\d\s:-]+/g)
        ?.join(' ') ?? meterId);
}

/** Ids are compared without separators, so two meters would each be accepted under the other's key. */
function refuseCollision(earlier: string, later: string): void {
  if (splitIntoRuns(earlier) === splitIntoRuns(later)) return;
  throw new SetupError(
    'bad-setting',
    `The ids ${quote(earlier)} and ${quote(later)} cannot be told apart, since spaces, dashes and colons are ignored. ` +
      'If they are one meter, spell them alike; if not, put them into separate meter-keys nodes.',
  );
}

function readEntry(entry: unknown, position: number): [meterId: string, PublicKey] {
  const { meterId, publicKey } = isObject(entry) ? entry : ({} as Partial<KeyEntry>);
  const id = isBlank(meterId) ? NO_ID : meterId;
  if (typeof id !== 'string' || !isObject(entry)) {
    throw new SetupError('bad-setting', `Key entry ${position} needs a key, and its meter id as text.`);
  }
  try {
    return [id, parsePublicKey(publicKey)];
  } catch (error) {
    throw new SetupError('bad-key', `Key entry ${position}, for ${quote(id)}: ${toFinding(error).message}`);
  }
}

export class KeyStore {
  readonly policy: KeyPolicy;
  /** For the RSA envelope, which shows its meter id only once a key has opened it. */
  pinnedRsaKeys: readonly PublicKey[] = [];
  private pinned = new Map<string, PublicKey[]>();

  constructor(
    { entries = [], policy = 'reject' }: KeyStoreOptions = {},
    private readonly learned: LearnedKeys = new Map<string, string>(),
  ) {
    if (!POLICIES.includes(policy))
      throw new SetupError('bad-setting', `policy must be one of ${POLICIES.join(', ')}.`);
    if (!isArray(entries)) throw new SetupError('bad-setting', 'entries must be an array of { meterId, publicKey }.');
    this.policy = policy;
    this.pin(entries);
  }

  /** Replaces all pinned keys, or none if an entry is bad. */
  pin(entries: readonly KeyEntry[]): void {
    const pinned = new Map<string, PublicKey[]>();
    const spellings = new Map<string, string>();
    entries.forEach((entry, index) => {
      const [written, key] = readEntry(entry, index + 1);
      const meterId = comparableMeterId(written);
      refuseCollision(spellings.get(meterId) ?? written, written);
      spellings.set(meterId, written);
      addTo(pinned, meterId, key);
    });
    this.pinned = pinned;
    this.pinnedRsaKeys = [...pinned.values()].flat().filter(({ kind }) => kind === 'rsa');
  }

  /** The first id that is listed decides. */
  pinnedFor(meterId: string | null, otherIds: readonly string[] = []): readonly PublicKey[] | undefined {
    for (const id of [meterId, ...otherIds]) {
      const comparable = comparableMeterId(id ?? NO_ID);
      const keys = comparable === NO_ID ? undefined : this.pinned.get(comparable);
      if (keys) return keys;
    }
    return comparableMeterId(meterId ?? NO_ID) === NO_ID ? this.pinned.get(NO_ID) : undefined;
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
