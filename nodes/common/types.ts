import type { Node, NodeDef, NodeMessageInFlow } from 'node-red';

/** A node's properties. Any may be missing or of the wrong type, since an invalid node can still be deployed. */
export type Config = NodeDef & Record<string, unknown>;

export type Message = NodeMessageInFlow & Record<string, unknown>;

export function readCredential(node: Node, name: string): string | undefined {
  return (node.credentials as Partial<Record<string, string>> | undefined)?.[name];
}
