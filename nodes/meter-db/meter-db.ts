import type { Node, NodeAPI } from 'node-red';
import { readView } from '../../lib/store/view';
import type { DatabaseNode } from '../common/database';
import { prepare } from '../common/setup';
import { readCredential, type Config } from '../common/types';
import { locate } from './location';
import { addPanelRoutes } from './routes';

export = (RED: NodeAPI): void => {
  function MeterDb(this: Node<Record<'password', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const offered: Omit<DatabaseNode, keyof Node> = {
      settings: prepare(this, () => ({
        location: locate(RED, config, readCredential(this, 'password')),
        view: readView(config),
      })),
    };
    Object.assign(this, offered);
  }

  RED.nodes.registerType('meter-db', MeterDb);
  addPanelRoutes(RED);
};
