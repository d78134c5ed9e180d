import { join } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { refuseUnsetVariables, asText } from '../../lib/core/settings';
import { Database } from '../../lib/store/database';
import { IN_MEMORY, readLocation, type Location } from '../../lib/store/sql/location';
import { readView, type View } from '../../lib/store/view';
import { codedError, onClose } from './setup';
import type { Config } from './types';

export interface DatabaseSettings {
  location: Location;
  view: View;
}

export interface DatabaseNode extends Node {
  /** Throws if they are bad. */
  settings(): DatabaseSettings;
}

export interface DatabaseUse extends View {
  database: Database;
  /** A stop or a deploy waits for this work before it lets go of the database. */
  track<Result>(work: Promise<Result>): Promise<Result>;
}

/** Where format version 1 kept its journals. */
export function locateStateFolder(RED: NodeAPI): string | undefined {
  return RED.settings.userDir && join(RED.settings.userDir, 'meterproof');
}

/** A node that names a database never falls back to another, where it would bill everything anew. */
export function readDatabaseSettings(RED: NodeAPI, id: unknown): DatabaseSettings {
  if (asText(id) === '') return { location: readLocation({}, RED.settings.userDir), view: readView({}) };
  const node = RED.nodes.getNode(asText(id)) as Node | null;
  if (node?.type === 'meter-db') return (node as DatabaseNode).settings();
  throw new SetupError('db-missing', 'The meter-db node that this node names is missing or disabled.');
}

/** The database in the node's property `db`, until the node closes. */
export function useDatabase(RED: NodeAPI, node: Node, config: Config): DatabaseUse {
  // What such a text names would be stored for good. A port or a path fails by itself, if it is used at all.
  refuseUnsetVariables({ ...config, name: '', info: '', host: '', port: '', path: '' });
  const { location, view } = readDatabaseSettings(RED, config.db);
  if (location.kind === 'sqlite' && location.path === IN_MEMORY) {
    node.warn('Node-RED has no user directory, so nothing outlasts a deploy. Choose a meter-db with a path.');
  }
  const database = Database.acquire(location);
  const running = new Set<Promise<unknown>>();
  onClose(node, async () => {
    while (running.size > 0) await Promise.allSettled(running);
    await database.release().catch((error: unknown) => {
      node.error(`The readings of the last seconds are lost: ${codedError(error).message}`);
    });
  });
  return {
    ...view,
    database,
    track(work) {
      const forget = (): void => void running.delete(work);
      running.add(work);
      work.then(forget, forget);
      return work;
    },
  };
}
