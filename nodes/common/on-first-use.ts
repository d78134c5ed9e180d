// Node-RED loads every node type at its start, used or not. So a type is registered here with a stand-in, and its code is
// loaded for its first node, or for the first request of its panel.
import type { Node, NodeAPI, NodeDef } from 'node-red';

type Constructor = (this: Node, config: NodeDef) => void;
type NodeModule = (RED: NodeAPI) => void;

/** Node-RED must know of them before it reads the flows. */
const CREDENTIALS: Partial<Record<string, string[]>> = {
  'mbus-decrypt': ['key', 'authKey'],
  'meter-db': ['password'],
  'meter-in': ['key', 'authKey'],
  'meter-keys': ['decryptionKeys'],
  'meter-sim': ['key'],
};

/** Runs a node's module, which adds its routes, and gives the constructor that it registers. */
function runModule(RED: NodeAPI, nodeModule: NodeModule): Constructor {
  let registered: Constructor | undefined;
  const registerType = (_: string, constructor: Constructor): void => {
    registered = constructor;
  };
  nodeModule(Object.create(RED, { nodes: { value: { ...RED.nodes, registerType } } }) as NodeAPI);
  if (!registered) throw new Error('The module registers no node type.');
  return registered;
}

export function registerOnFirstUse(type: string, load: () => NodeModule): NodeModule {
  return (RED) => {
    let constructor: Constructor | undefined;
    const use = (): Constructor => (constructor ??= runModule(RED, load()));
    const credentials = Object.fromEntries(
      (CREDENTIALS[type] ?? []).map((name) => [name, { type: 'password' as const }]),
    );
    function StandIn(this: Node, config: NodeDef): void {
      use().call(this, config);
    }
    RED.nodes.registerType(type, StandIn, CREDENTIALS[type] && { credentials });
    RED.httpAdmin.use(`/meterproof/${type}`, (_request, _response, next) => {
      use();
      next();
    });
  };
}
