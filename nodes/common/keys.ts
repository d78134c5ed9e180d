import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { minProofOf } from '../../lib/core/proof';
import { textOf } from '../../lib/core/settings';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import type { KeyStore } from '../../lib/trust/key-store';
import type { DecryptionKeys } from '../../lib/crypto/secret-key';
import type { Config } from './types';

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
