// The one input wrapper: results leave in input order, `done` is called once, and no error escapes.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI, NodeMessage } from 'node-red';
import { isObject } from '../../lib/core/objects';
import { asText } from '../../lib/core/settings';
import { messagesFor, Routed, type Parts } from './messages';
import { getCloseSignal, codedError } from './setup';
import { showProblem, showResult } from './status';
import type { Config, Message } from './types';

type Results = readonly unknown[];
type Send = (messages: (NodeMessage | null)[]) => void;

export type Handler = (input: unknown, msg: Message) => Results | Promise<Results>;

interface Options {
  parts?: Parts;
  /** The handler starts at once instead of waiting for the messages before, because it has a queue of its own. */
  hasOwnQueue?: boolean;
  /** Whether the node keeps these results, and sends them after a deploy if it cannot now. */
  keeps?: (results: Results) => boolean;
  onSent?: (results: Results) => void;
}

/** Each message sent means work for the nodes behind, so a long run of them takes turns with other flows. */
const MESSAGES_IN_ONE_TURN = 100;

export function readPropertyName(config: Config): string {
  return asText(config.property) || 'payload';
}

function readInput(RED: NodeAPI, msg: Message, property: string): unknown {
  if (property === 'payload') return msg.payload ?? null;
  try {
    return (RED.util.getMessageProperty(msg, property) as unknown) ?? null;
  } catch {
    // A parent of the property is missing.
    return null;
  }
}

/** The input's fields come before the node's properties. A record or charge merely triggers the node, and gives none. */
export function pickFields(
  names: readonly string[],
  input: unknown,
  properties: Record<string, unknown>,
): Record<string, unknown> {
  const asked = isObject(input) && !('proof' in input) ? input : {};
  return Object.fromEntries(names.map((name) => [name, asked[name] ?? properties[name]]));
}

export function routeResults(RED: NodeAPI, node: Node, config: Config, handler: Handler, options: Options = {}): void {
  const property = readPropertyName(config);
  const signal = getCloseSignal(node);
  let last: Promise<void> | undefined;

  function deliver(results: Results, msg: Message, send: Send): Promise<void> | undefined {
    if (results.length === 0 || (signal.aborted && options.keeps?.(results))) return undefined;
    // The nodes behind are gone, so sending would lose the results without a word.
    signal.throwIfAborted();
    const visible = results.findLast((result) => !(result instanceof Routed));
    if (visible !== undefined) showResult(node, visible);
    const messages = messagesFor(RED, msg, property, results, options.parts ?? 'several');
    if (results.length > MESSAGES_IN_ONE_TURN)
      return sendInTurns(messages, send, signal).then(() => options.onSent?.(results));
    for (const message of messages) send(message);
    options.onSent?.(results);
    return undefined;
  }

  node.on('input', (received, send, done) => {
    const msg = received as Message;
    const run = (): Results | Promise<Results> => handler(readInput(RED, msg, property), msg);
    const fail = (cause: unknown): void => {
      const error = codedError(cause);
      showProblem(node, error.code);
      done(error);
    };
    const track = (work: Promise<unknown>): void => {
      const current = work
        .then(() => {
          done();
        }, fail)
        .finally(() => {
          if (last === current) last = undefined;
        });
      last = current;
    };
    const finish = (results: Results): Promise<void> | undefined => deliver(results, msg, send);
    try {
      if (last) {
        const early = options.hasOwnQueue ? (async () => run())() : undefined;
        // Its failure is reported when its turn comes, and must not count as unhandled until then.
        early?.catch(() => undefined);
        track(last.then(() => early ?? run()).then(finish));
        return;
      }
      const results = run();
      const pending = results instanceof Promise ? results.then(finish) : finish(results);
      if (pending) track(pending);
      else done();
    } catch (error) {
      fail(error);
    }
  });
}

async function sendInTurns(messages: Iterable<(NodeMessage | null)[]>, send: Send, signal: AbortSignal): Promise<void> {
  let count = 0;
  for (const message of messages) {
    signal.throwIfAborted();
    send(message);
    if (++count % MESSAGES_IN_ONE_TURN === 0) await nextTurn();
  }
}
