import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { parsePublicKey } from '../../lib/crypto/key-forms';
import { keyStoreOptionsOf, parseKeyList } from '../../lib/trust/key-list';
import { parseDecryptionKeys } from '../../lib/trust/decryption-keys';
import { createKeyStore, KeyStore } from '../../lib/trust/key-store';
import { fingerprintOf } from '../../lib/crypto/public-key';
import { addRoute } from '../common/admin';
import { stateFolderOf, useDatabase } from '../common/database';
import { keysNodeOf, learnedKeysOf, type KeysNode } from '../common/keys';
import { prepare } from '../common/setup';
import { credentialOf, type Config } from '../common/types';
import { StoredKeys } from '../../lib/store/learned-keys';

export = (RED: NodeAPI): void => {
  function keyStoreOf(node: Node, config: Config): KeyStore {
    const options = keyStoreOptionsOf(config);
    if (options.policy !== 'first-use') return new KeyStore(options);
    const learned = new StoredKeys(useDatabase(RED, node, config).database.queue, stateFolderOf(RED), (message) => {
      node.error(message);
    });
    const store = new KeyStore(options, learned);
    learnedKeysOf.set(store, learned);
    // A failure shows with the first record, which tries again.
    learned.load().catch(() => undefined);
    return store;
  }

  function MeterKeys(this: Node<Record<'decryptionKeys', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const offered: Omit<KeysNode, keyof Node> = {
      store: prepare(this, () => keyStoreOf(this, config)),
      decryptionKeys: prepare(this, () => parseDecryptionKeys(credentialOf(this, 'decryptionKeys') ?? '')),
    };
    Object.assign(this, offered);
  }

  RED.nodes.registerType('meter-keys', MeterKeys, { credentials: { decryptionKeys: { type: 'password' } } });

  addRoute(RED, 'meter-keys', 'check', 'write', ({ publicKey }) => {
    const key = parsePublicKey(publicKey);
    return { curve: key.kind === 'ec' ? key.curve.name : 'RSA', fingerprint: fingerprintOf(key) };
  });
  addRoute(RED, 'meter-keys', 'check-list', 'write', ({ list }) => {
    const entries = parseKeyList(textOf(list));
    // It throws at the first bad line.
    createKeyStore({ entries });
    return { count: entries.length };
  });
  addRoute(RED, 'meter-keys', 'forget', 'write', async ({ id, meterId }) => {
    const store = keysNodeOf(RED, id)?.store();
    return { wasLearned: (await (store && learnedKeysOf.get(store))?.forget(textOf(meterId))) === true };
  });
  addRoute(RED, 'meter-keys', 'check-secrets', 'write', ({ list }) => ({
    count: parseDecryptionKeys(textOf(list)).size,
  }));
};
