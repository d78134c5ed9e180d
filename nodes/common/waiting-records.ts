// Joins the records that wait for a key to the meter-keys nodes.
import type { Node, NodeAPI } from 'node-red';
import { retryWaiting } from '../../lib/store/charges/pinned-keys';
import type { KeyStore } from '../../lib/trust/key-store';
import { repeatWork } from './background';
import type { DatabaseUse } from './database';
import { findKeysNode } from './keys';

const RETRY_EVERY_MS = 30_000;

/** Those of all deployed meter-keys nodes whose settings are sound. */
export function listKeyStores(RED: NodeAPI): KeyStore[] {
  const stores: KeyStore[] = [];
  RED.nodes.eachNode(({ id, type }) => {
    try {
      const store = type === 'meter-keys' ? findKeysNode(RED, id)?.store() : undefined;
      if (store) stores.push(store);
    } catch {
      // That node says itself what is wrong with it.
    }
  });
  return stores;
}

/** For a node that stores charges: their records are judged as soon as any meter-keys node pins their key. */
export function watchWaitingRecords(RED: NodeAPI, node: Node, use: DatabaseUse): void {
  repeatWork(RED, node, RETRY_EVERY_MS, async (signal) => {
    const stores = listKeyStores(RED);
    if (stores.length > 0)
      await use.track(retryWaiting(use.database, use.calendar, (sender) => (sender === '' ? stores : []), signal));
  });
}
