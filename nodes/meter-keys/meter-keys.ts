import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { parsePublicKey } from '../../lib/crypto/key-forms';
import { keyStoreOptionsOf, parseKeyList } from '../../lib/trust/key-list';
import { parseDecryptionKeys } from '../../lib/trust/decryption-keys';
import { createKeyStore, KeyStore } from '../../lib/trust/key-store';
import { fingerprintOf } from '../../lib/crypto/public-key';
import { addRoute } from '../common/admin';
import { Journal } from '../common/journal';
import type { KeysNode } from '../common/keys';
import { prepare } from '../common/setup';
import { credentialOf, type Config } from '../common/types';

export = (RED: NodeAPI): void => {
  function MeterKeys(this: Node<Record<'decryptionKeys', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const offered: Omit<KeysNode, keyof Node> = {
      store: prepare(
        this,
        () => new KeyStore(keyStoreOptionsOf(config), new Journal(RED, this, `learned-keys-${this.id}`)),
      ),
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
  addRoute(RED, 'meter-keys', 'check-secrets', 'write', ({ list }) => ({
    count: parseDecryptionKeys(textOf(list)).size,
  }));
};
