import type { Node, NodeAPI } from 'node-red';
import { asText } from '../../lib/core/settings';
import { parsePublicKey } from '../../lib/crypto/key-forms';
import { readKeyStoreOptions, parseKeyList } from '../../lib/trust/key-list';
import { parseDecryptionKeys } from '../../lib/trust/decryption-keys';
import { createKeyStore, type KeyStoreOptions } from '../../lib/trust/key-store';
import { computeFingerprint } from '../../lib/crypto/public-key';
import { addRoute } from '../common/admin';
import { locateStateFolder, useDatabase } from '../common/database';
import { findKeysNode, NodeKeyStore, type KeysNode } from '../common/keys';
import { codedError, prepare } from '../common/setup';
import { readCredential, type Config } from '../common/types';
import { StoredKeys } from '../../lib/store/state/learned-keys';
import { followFile, resolveListPath, readListFile } from '../common/list-file';

export = (RED: NodeAPI): void => {
  function createStore(node: Node, config: Config, options: KeyStoreOptions): NodeKeyStore {
    if (options.policy !== 'first-use') return new NodeKeyStore(options);
    const learned = new StoredKeys(useDatabase(RED, node, config).database.queue, locateStateFolder(RED), (message) => {
      node.error(message);
    });
    // A failure shows with the first record, which tries again.
    learned.load().catch(() => undefined);
    return new NodeKeyStore(options, learned);
  }

  /** Until the file was read once, nothing is verified. After that, a bad file leaves the last good list in force. */
  function openStore(node: Node, config: Config): NodeKeyStore {
    const options = readKeyStoreOptions(config);
    const store = createStore(node, config, options);
    const path = resolveListPath(RED, config.file);
    if (path === undefined) return store;
    let wasRead = false;
    const read = (): void => {
      try {
        store.replacePinned([...readListFile(path), ...(options.entries ?? [])]);
        wasRead = true;
      } catch (cause) {
        const error = codedError(cause);
        if (!wasRead) store.listError = error;
        node.error(wasRead ? `${error.message} The last good list stays in force.` : error.message);
      }
    };
    node.on('close', followFile(path, read));
    read();
    return store;
  }

  function MeterKeys(this: Node<Record<'decryptionKeys', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const offered: Omit<KeysNode, keyof Node> = {
      store: prepare(this, () => openStore(this, config)),
      decryptionKeys: prepare(this, () => parseDecryptionKeys(readCredential(this, 'decryptionKeys') ?? '')),
    };
    Object.assign(this, offered);
  }

  RED.nodes.registerType('meter-keys', MeterKeys);

  addRoute(RED, 'meter-keys', 'check', 'write', ({ publicKey }) => {
    const key = parsePublicKey(publicKey);
    return { curve: key.kind === 'ec' ? key.curve.name : 'RSA', fingerprint: computeFingerprint(key) };
  });
  addRoute(RED, 'meter-keys', 'check-list', 'write', ({ list, file }) => {
    const path = resolveListPath(RED, file);
    const entries = path === undefined ? parseKeyList(list) : readListFile(path);
    // It throws at the first bad line.
    createKeyStore({ entries });
    return { count: entries.length };
  });
  addRoute(RED, 'meter-keys', 'forget', 'write', async ({ id, meterId }) => {
    const store = findKeysNode(RED, id)?.store();
    return { wasLearned: (await store?.forget(asText(meterId))) === true };
  });
  addRoute(RED, 'meter-keys', 'check-secrets', 'write', ({ list }) => ({
    count: parseDecryptionKeys(typeof list === 'string' ? list : '').size,
  }));
};
