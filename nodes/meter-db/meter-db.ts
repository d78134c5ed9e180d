import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { Database } from '../../lib/store/database';
import { allMeters } from '../../lib/store/history/meters';
import { readLocation } from '../../lib/store/sql/location';
import { viewOf } from '../../lib/store/view';
import { addRoute, secretOf } from '../common/admin';
import type { DatabaseNode } from '../common/database';
import { prepare } from '../common/setup';
import { credentialOf, type Config } from '../common/types';

export = (RED: NodeAPI): void => {
  function MeterDb(this: Node<Record<'password', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const offered: Omit<DatabaseNode, keyof Node> = {
      settings: prepare(this, () => ({
        location: readLocation(config, RED.settings.userDir, { password: credentialOf(this, 'password') }),
        view: viewOf(config),
      })),
    };
    Object.assign(this, offered);
  }

  RED.nodes.registerType('meter-db', MeterDb, { credentials: { password: { type: 'password' } } });

  addRoute(RED, 'meter-db', 'test', 'write', async (panel) => {
    const database = Database.acquire(
      readLocation(panel, RED.settings.userDir, {
        password: secretOf(RED, textOf(panel.id), 'password', panel.password),
      }),
    );
    try {
      await database.archive.settle();
      return { meterIds: (await database.queue.transact('read', allMeters)).map(({ meterId }) => meterId) };
    } finally {
      await database.release();
    }
  });
};
