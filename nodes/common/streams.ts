// What the stream nodes share: a decoder for each stream, and the way of its records to the outputs.
import type { Node, NodeAPI } from 'node-red';
import { BoundedMap } from '../../lib/core/bounded-map';
import { findingOf } from '../../lib/core/findings';
import { scalarText } from '../../lib/core/json';
import { limitExceeded, LIMITS } from '../../lib/core/limits';
import { isObject } from '../../lib/core/objects';
import { unreadableRecord, type Format, type MeterRecord } from '../../lib/core/record';
import { MeterGuards } from '../../lib/meters/stream/guards';
import type { Decoder } from '../../lib/meters/stream/stream-decoder';
import { routeResults } from './input';
import type { Routed } from './outbox';
import { createRecordGate } from './record-gate';
import { prepare } from './setup';
import type { Config, Message } from './types';

/** No message tells that a TCP connection has closed, so one that is quiet for this long is taken for closed. */
const CLOSED_AFTER_MS = 20 * 60_000;

/** `reply` is for what the decoder has to send besides records. */
export type DecoderFactory = (reply: (result: Routed) => void) => Decoder;

interface Origin {
  /** Bytes of one stream belong together. */
  stream: string;
  /** What a record says of it, which outlasts a connection. */
  source: string | undefined;
  isConnection: boolean;
}

/** `serial in` sets `port`; `tcp in` and `udp in` set `ip` and the sender's `port`, and the first a `_session`. */
function originOf({ topic, port, ip, _session }: Message): Origin {
  const names = [topic, ip, port].map((name) => scalarText(name) ?? '');
  const session = (isObject(_session) ? scalarText(_session.id) : undefined) ?? '';
  return { stream: `${names.join('\n')}\n${session}`, source: names.find(Boolean), isConnection: session !== '' };
}

type Streams = BoundedMap<string, { decoder: Decoder; heardAt: number }>;

function freeClosed(connections: Streams, now: number): void {
  for (const [stream, { heardAt }] of connections) {
    if (now - heardAt < CLOSED_AFTER_MS) return;
    connections.delete(stream);
  }
}

export function routeStreams(
  RED: NodeAPI,
  node: Node,
  config: Config,
  format: Format,
  setUp: () => DecoderFactory,
): void {
  const settings = prepare(node, () => ({ createDecoder: setUp(), ...createRecordGate(node, config) }));
  let results: unknown[] = [];
  const reply = (result: Routed): void => void results.push(result);
  const named: Streams = new BoundedMap(LIMITS.streams, (_, stream) => {
    results.push(unreadableRecord(format, stream.trim(), findingOf(limitExceeded('streams'))));
  });
  const connections: Streams = new BoundedMap(LIMITS.streams);

  routeResults(
    RED,
    node,
    config,
    (input, msg) => {
      const { createDecoder, passes } = settings();
      const { stream, source, isConnection } = originOf(msg);
      const streams = isConnection ? connections : named;
      const known = streams.get(stream);
      const decoder = known?.decoder ?? createDecoder(reply);
      results = [];
      streams.renew(stream, { decoder, heardAt: Date.now() });
      if (!known) freeClosed(connections, Date.now());
      for (const record of decoder.push(input as Uint8Array)) {
        if (source !== undefined) record.source = source;
        if (passes(record, stream)) results.push(record);
      }
      return results;
    },
    { parts: 'never' },
  );
}

/** For "Try it": what the guards make of pasted telegrams, under the panel's `minProof`. */
export function guardedTrial(records: MeterRecord[], { minProof }: Record<string, unknown>): MeterRecord[] {
  const guards = new MeterGuards({ minProof });
  return records.map((record) => guards.check(record, Date.now()));
}
