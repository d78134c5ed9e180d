import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { minProofOf } from '../../lib/core/proof';
import { textOf } from '../../lib/core/settings';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import type { KeyStore } from '../../lib/trust/key-store';
import type { DecryptionKeys } from '../../lib/crypto/secret-key';
import type { Config } from './types';
import type { MeterRecord } from '../../lib/core/record';
import type { StoredKeys } from '../../lib/store/state/learned-keys';

/** Each throws if its part of the settings is bad. */
export interface KeysNode extends Node {
  store(): KeyStore;
  decryptionKeys(): ReadonlyMap<string, DecryptionKeys>;
}

/** A node that names keys never runs without them, since it would then accept what they are there to refuse. */
export function keysNodeOf(RED: NodeAPI, id: unknown): KeysNode | undefined {
  if (textOf(id) === '') return undefined;
  const node = RED.nodes.getNode(textOf(id)) as Node | null;
  if (node?.type === 'meter-keys') return node as KeysNode;
  throw new SetupError('keys-missing', 'The meter-keys node that this node names is missing or disabled.');
}

export function verifyOptionsOf(RED: NodeAPI, config: Config): VerifyOptions {
  return { keys: keysNodeOf(RED, config.keys)?.store(), minProof: minProofOf(config.minProof) };
}

/** The database behind each key store that learns. */
export const learnedKeysOf = new WeakMap<KeyStore, StoredKeys>();

/** Why a key store lacks the keys of its file. */
export const unreadListOf = new WeakMap<KeyStore, Error>();

/** Verifies once the learned keys are loaded, and gives the result once those that it taught are stored. */
export function withLearnedKeys<Result>(
  { keys }: VerifyOptions,
  verify: () => Result | Promise<Result>,
  recordsOf: (result: Result) => readonly MeterRecord[],
): Result | Promise<Result> {
  const failure = keys && unreadListOf.get(keys);
  if (failure) throw failure;
  const learned = keys && learnedKeysOf.get(keys);
  if (!learned) return verify();
  const save = async (pending: Result | Promise<Result>): Promise<Result> => {
    const result = await pending;
    await learned.save(recordsOf(result));
    return result;
  };
  if (!learned.isLoaded) return save(learned.load().then(verify));
  const result = verify();
  return result instanceof Promise || learned.hasUnsaved ? save(result) : result;
}
