// Work that a node does with no message to answer for it.
import type { Node, NodeAPI } from 'node-red';
import { getCloseSignal, codedError } from './setup';
import { showProblem, showStatus } from './status';

const RETRY_MS = 2000;

/** Gives a function for the outcome of such work. A lasting failure reaches Catch nodes once. */
export function watchFailures(RED: NodeAPI, node: Node): (failure?: unknown) => void {
  let lastCode: string | undefined;
  return (failure) => {
    const error = failure === undefined ? undefined : codedError(failure);
    if (error) showProblem(node, error.code);
    else if (lastCode) showStatus(node, 'green', 'ok');
    if (error && error.code !== lastCode) node.error(error, { _msgid: RED.util.generateId() });
    lastCode = error?.code;
  };
}

/** Runs `work` as soon as the flows have started, and again after each pause, until the node closes. */
export function repeatWork(
  RED: NodeAPI,
  node: Node,
  pauseMs: number,
  work: (signal: AbortSignal) => Promise<void>,
): void {
  const signal = getCloseSignal(node);
  const report = watchFailures(RED, node);
  const run = (): void => {
    const finish = (failure?: unknown): void => {
      if (signal.aborted) return;
      report(failure);
      timer = setTimeout(run, failure === undefined ? pauseMs : Math.min(pauseMs, RETRY_MS));
    };
    work(signal).then(() => {
      finish();
    }, finish);
  };
  let timer = setTimeout(run, 0);
  signal.addEventListener('abort', () => {
    clearTimeout(timer);
  });
}
