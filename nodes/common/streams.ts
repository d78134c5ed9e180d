// What the stream nodes share: a decoder for each stream, and the way of its records to the outputs.
import type { Node, NodeAPI } from 'node-red';
import { BoundedMap } from '../../lib/core/bounded-map';
import { toFinding } from '../../lib/core/findings';
import { scalarText } from '../../lib/core/json';
import { limitExceeded, LIMITS } from '../../lib/core/limits';
import { isObject } from '../../lib/core/objects';
import { unreadableRecord, type MeterRecord } from '../../lib/core/record';
import type { DecoderFactory, StreamDecoder } from '../../lib/meters/decoder';
import { MeterGuards } from '../../lib/meters/guards/guards';
import { routeResults } from './input';
import { Routed } from './messages';
import { createRecordGate } from './record-gate';
import { prepare } from './setup';
import type { Config, Message } from './types';

/** Only `tcp in` tells when a connection closes. Any other that is quiet for this long is taken for closed. */
const CLOSED_AFTER_MS = 20 * 60_000;
/** The news of a close can overtake the connection's last messages. */
const GRACE_MS = 10_000;
const REPLY_OUTPUT = 2;

interface Origin {
  /** Bytes of one stream belong together. */
  stream: string;
  /** What a record says of it, which outlasts a connection. */
  source: string | undefined;
  /** Empty unless the stream is a connection. */
  session: string;
}

/** `serial in` sets `port`; `tcp in` and `udp in` set `ip` and the sender's `port`, and the first a `_session`. */
function readSession(carrier: unknown): string {
  return (isObject(carrier) && isObject(carrier._session) ? scalarText(carrier._session.id) : undefined) ?? '';
}

function readOrigin(msg: Message): Origin {
  const names = [msg.topic, msg.ip, msg.port].map((name) => scalarText(name) ?? '');
  const session = readSession(msg);
  return { stream: `${names.join('\n')}\n${session}`, source: names.find(Boolean), session };
}

type Streams = BoundedMap<string, { decoder: StreamDecoder; session: string; heardAt: number }>;

const closeWatchers = new Set<(session: string) => void>();

/** `tcp in` tells of a close in its status alone: by `event` as a server, and by the text as a client. */
function onNodeStatus({ status }: { status?: unknown }): void {
  if (!isObject(status) || (status.event !== 'disconnect' && status.text !== 'common.status.disconnected')) return;
  for (const watcher of closeWatchers) watcher(readSession(status));
}

/** All nodes share one listener, since an emitter warns of more than ten. */
function freeOnClose({ events }: NodeAPI, node: Node, connections: Streams): void {
  // A session waits out one whole period before it is due.
  let closed = new Set<string>();
  let due = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  const sweep = (): void => {
    for (const [stream, { session, heardAt }] of connections) {
      if (due.has(session) && performance.now() - heardAt >= GRACE_MS) connections.delete(stream);
    }
    due = closed;
    closed = new Set();
    timer = due.size > 0 ? setTimeout(sweep, GRACE_MS).unref() : undefined;
  };
  const watcher = (session: string): void => {
    closed.add(session);
    timer ??= setTimeout(sweep, GRACE_MS).unref();
  };
  if (closeWatchers.size === 0) events.on('node-status', onNodeStatus);
  closeWatchers.add(watcher);
  node.on('close', () => {
    clearTimeout(timer);
    closeWatchers.delete(watcher);
    if (closeWatchers.size === 0) events.off('node-status', onNodeStatus);
  });
}

function freeQuiet(connections: Streams, now: number): void {
  for (const [stream, { heardAt }] of connections) {
    if (now - heardAt < CLOSED_AFTER_MS) return;
    connections.delete(stream);
  }
}

export function routeStreams(RED: NodeAPI, node: Node, config: Config, setUp: () => DecoderFactory): void {
  const settings = prepare(node, () => ({ createDecoder: setUp(), ...createRecordGate(node, config) }));
  let results: unknown[] = [];
  const port = { reply: (bytes: Buffer): void => void results.push(new Routed(REPLY_OUTPUT, bytes)) };
  const named: Streams = new BoundedMap(LIMITS.streams, ({ decoder }, stream) => {
    results.push(unreadableRecord(decoder.format, stream.trim(), toFinding(limitExceeded('streams'))));
  });
  const connections: Streams = new BoundedMap(LIMITS.streams);
  freeOnClose(RED, node, connections);

  routeResults(
    RED,
    node,
    config,
    (input, msg) => {
      const { createDecoder, passes, repeatFault } = settings();
      const { stream, source, session } = readOrigin(msg);
      const streams = session === '' ? named : connections;
      const known = streams.get(stream);
      const decoder = known?.decoder ?? createDecoder(port);
      results = [];
      streams.renew(stream, { decoder, session, heardAt: performance.now() });
      if (!known) freeQuiet(connections, performance.now());
      for (const record of decoder.push(input)) {
        if (source !== undefined) record.source = source;
        if (passes(record)) results.push(record);
      }
      const notice = decoder.lastingFault && repeatFault(decoder.format, decoder.lastingFault, source);
      if (notice) results.push(notice);
      return results;
    },
    { parts: 'never' },
  );
}

/** For "Try it": what the guards make of pasted telegrams, under the panel's `minProof`. */
export function tryPaste(
  createDecoder: DecoderFactory,
  paste: string,
  { minProof }: Record<string, unknown>,
): MeterRecord[] {
  const guards = new MeterGuards({ minProof });
  return createDecoder()
    .pushPaste(paste)
    .map((record) => guards.check(record, performance.now()));
}
