// Which nodes are deployed on a database. A node's id changes when its flow is imported again or it is moved into a
// subflow, so what is stored under an id that is gone has to pass to the nodes that are here.
import { hostname } from 'node:os';
import type { Node, NodeAPI } from 'node-red';
import type { Database } from '../../lib/store/database';

const deployed = new Set<{ database: Database; names: readonly string[] }>();

/** Stays the same over restarts, and differs between workers. */
export function identifyInstallation(RED: NodeAPI): string {
  return `${hostname()} ${RED.settings.userDir ?? ''}`;
}

/** Notes the node's `names` until it closes. Gives a function that lists those of all nodes on the same database. */
export function joinDeployed(node: Node, database: Database, names: readonly string[]): () => string[] {
  const own = { database, names };
  deployed.add(own);
  node.on('close', () => deployed.delete(own));
  // Nodes close one after the other, and one that is only redeployed must not look gone meanwhile.
  const seen = new Set<string>();
  return () => {
    for (const other of deployed) if (other.database === database) for (const name of other.names) seen.add(name);
    return [...seen];
  };
}
