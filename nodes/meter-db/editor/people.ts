// Node-RED's editor reserves the property `users` of a config node, and drops it from a flow. So the panel saves that
// list as `people`, and the runtime reads both.
import type { EditorRED } from 'node-red';

declare const RED: EditorRED;

type Import = (flow: unknown, ...more: unknown[]) => unknown;

function moveUsers(node: Record<string, unknown> | null): void {
  if (node?.type !== 'meter-db' || !Array.isArray(node.users)) return;
  node.people = [node.users, node.people ?? []].flat();
  delete node.users;
}

/** For a flow that was written elsewhere. The editor has no hook for what it loads, so its import is wrapped. */
export function keepImportedUsers(): void {
  const nodes = RED.nodes as unknown as { import: Import };
  const importFlow = nodes.import;
  nodes.import = (flow, ...more) => {
    for (const node of [flow].flat()) moveUsers(node as Record<string, unknown> | null);
    return importFlow(flow, ...more);
  };
}
