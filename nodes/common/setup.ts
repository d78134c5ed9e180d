import { setMaxListeners } from 'node:events';
import type { Node } from 'node-red';
import { DataError, SetupError } from '../../lib/core/findings';
import { showProblem } from './status';

/** Every error that reaches a Catch node has a code. */
export function codedError(error: unknown): SetupError | DataError {
  if (error instanceof SetupError || error instanceof DataError) return error;
  return new SetupError('internal-error', error instanceof Error ? error.message : String(error));
}

/** Reads a node's settings once. If they are bad, that shows at once, and each use throws the same error. */
export function prepare<Settings>(node: Node, read: () => Settings): () => Settings {
  try {
    const settings = read();
    return () => settings;
  } catch (cause) {
    const error = codedError(cause);
    showProblem(node, error.code);
    node.error(error.message);
    return () => {
      throw error;
    };
  }
}

const closeSignals = new WeakMap<Node, AbortSignal>();

/** Aborts when the node is stopped or redeployed. */
export function getCloseSignal(node: Node): AbortSignal {
  const known = closeSignals.get(node);
  if (known) return known;
  const closing = new AbortController();
  closeSignals.set(node, closing.signal);
  // Each waiting request listens to it.
  setMaxListeners(0, closing.signal);
  node.on('close', () => {
    closing.abort(new SetupError('aborted', 'The node was stopped or redeployed before it had finished.'));
  });
  return closing.signal;
}

/** Holds up a redeploy until `release` is done. */
export function onClose(node: Node, release: () => Promise<void>): void {
  node.on('close', (done: () => void) => {
    release().then(done, done);
  });
}
