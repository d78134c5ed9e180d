import type { ConnectionOptions } from 'node:tls';
import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { asText } from '../../lib/core/settings';
import { readLocation, type Location } from '../../lib/store/sql/location';

/** Node-RED's own tls-config node. */
interface TlsNode extends Node {
  valid: boolean;
  addTLSOptions(options: ConnectionOptions): ConnectionOptions;
}

function readTls(RED: NodeAPI, id: string): ConnectionOptions {
  const node = RED.nodes.getNode(id) as Partial<TlsNode> | null;
  if (node?.valid && node.addTLSOptions) return node.addTLSOptions({});
  throw new SetupError(
    'bad-setting',
    'tls names a TLS configuration that is not deployed, or whose files cannot be read.',
  );
}

/** From a meter-db node's properties, deployed or as its panel has them. */
export function locate(RED: NodeAPI, config: Record<string, unknown>, password: string | undefined): Location {
  const tlsId = config.kind === 'postgres' ? asText(config.tls) : '';
  return readLocation(config, RED.settings.userDir, { password, tls: tlsId === '' ? undefined : readTls(RED, tlsId) });
}
