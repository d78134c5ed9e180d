import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { readMinProof } from '../../lib/core/proof';
import { asText } from '../../lib/core/settings';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import { KeyStore, type KeyEntry, type KeyStoreOptions } from '../../lib/trust/key-store';
import type { DecryptionKeys } from '../../lib/crypto/secret-key';
import type { Config } from './types';
import type { MeterRecord } from '../../lib/core/record';
import type { StoredKeys } from '../../lib/store/state/learned-keys';

/** The key store of a meter-keys node. Its pinned keys may follow a file, and its learned keys are in the database. */
export class NodeKeyStore extends KeyStore {
  /** Why the key file has never been read. Nothing is verified meanwhile. */
  listError: Error | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(
    options: KeyStoreOptions,
    readonly storedKeys?: StoredKeys,
  ) {
    super(options, storedKeys);
  }

  /** Calls `listener` whenever the keys have changed without a deploy. Returns what stops that. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Replaces all pinned keys, or throws and keeps them if an entry is bad. */
  replacePinned(entries: readonly KeyEntry[]): void {
    this.pin(entries);
    this.listError = undefined;
    this.announceChange();
  }

  /** False if no key was learned for this meter. */
  async forget(meterId: string): Promise<boolean> {
    const wasLearned = (await this.storedKeys?.forget(meterId)) === true;
    if (wasLearned) this.announceChange();
    return wasLearned;
  }

  private announceChange(): void {
    for (const listener of this.listeners) listener();
  }
}

/** Each throws if its part of the settings is bad. */
export interface KeysNode extends Node {
  store(): NodeKeyStore;
  decryptionKeys(): ReadonlyMap<string, DecryptionKeys>;
}

/** A node that names keys never runs without them, since it would then accept what they are there to refuse. */
export function findKeysNode(RED: NodeAPI, id: unknown): KeysNode | undefined {
  if (asText(id) === '') return undefined;
  const node = RED.nodes.getNode(asText(id)) as Node | null;
  if (node?.type === 'meter-keys') return node as KeysNode;
  throw new SetupError('keys-missing', 'The meter-keys node that this node names is missing or disabled.');
}

export function readVerifyOptions(RED: NodeAPI, config: Config): VerifyOptions & { keys?: NodeKeyStore } {
  return { keys: findKeysNode(RED, config.keys)?.store(), minProof: readMinProof(config.minProof) };
}

/** Verifies once the learned keys are loaded, and gives the result once those that it taught are stored. */
export function withLearnedKeys<Result>(
  { keys }: VerifyOptions,
  verify: () => Result | Promise<Result>,
  listRecords: (result: Result) => readonly MeterRecord[],
): Result | Promise<Result> {
  if (!(keys instanceof NodeKeyStore)) return verify();
  const { listError, storedKeys } = keys;
  if (listError) throw listError;
  if (!storedKeys) return verify();
  const save = async (pending: Result | Promise<Result>): Promise<Result> => {
    const result = await pending;
    await storedKeys.save(listRecords(result));
    return result;
  };
  if (!storedKeys.isLoaded) return save(storedKeys.load().then(verify));
  const result = verify();
  return result instanceof Promise || storedKeys.hasUnsaved ? save(result) : result;
}
