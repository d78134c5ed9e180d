import type { NodeAPI, NodeMessage } from 'node-red';
import { isObject } from '../../lib/core/objects';
import type { Message } from './types';

/** A result for another output than its content implies. It always goes into `msg.payload`. */
export class Routed {
  constructor(
    readonly output: number,
    readonly payload: unknown,
    /** Further properties of the message. */
    readonly fields: object = {},
  ) {}
}

/** When results carry `msg.parts`. */
export type Parts = 'never' | 'several' | 'always';

function chooseOutput(result: unknown): number {
  if (result instanceof Routed) return result.output;
  return isObject(result) && (result.reason !== undefined || result.billable === false) ? 1 : 0;
}

/** One `send` argument for each result. The last one gets `msg` itself, the others a copy. */
export function* messagesFor(
  RED: NodeAPI,
  msg: Message,
  property: string,
  results: readonly unknown[],
  parts: Parts,
): Generator<(NodeMessage | null)[], void> {
  const hasParts = parts === 'always' || (parts === 'several' && results.length > 1);
  const sequences = [0, 1, 2].map((output) => ({
    id: hasParts ? RED.util.generateId() : '',
    index: 0,
    count: hasParts ? results.filter((result) => chooseOutput(result) === output).length : 0,
  }));
  // The input may be a large document, which the copies should not carry.
  if (results.length > 1) RED.util.setMessageProperty(msg, property, null, true);
  const outer = msg.parts === undefined ? {} : { parts: msg.parts };
  for (const [position, result] of results.entries()) {
    const message = position === results.length - 1 ? msg : RED.util.cloneMessage(msg);
    const output = chooseOutput(result);
    const sequence = sequences[output];
    if (result instanceof Routed) Object.assign(message, result.fields, { payload: result.payload });
    else if (property === 'payload') message.payload = result;
    else RED.util.setMessageProperty(message, property, result, true);
    if (hasParts && sequence) {
      Object.assign(message, {
        parts: {
          id: sequence.id,
          type: 'array',
          len: 1,
          index: sequence.index++,
          count: sequence.count,
          property,
          ...outer,
        },
      });
    }
    yield output === 0 ? [message] : output === 1 ? [null, message] : [null, null, message];
  }
}
