// What the two stream nodes share: a decoder for each source, and the throttles.
import type { Node, NodeAPI } from 'node-red';
import { BoundedMap } from '../../lib/core/bounded-map';
import { findingOf } from '../../lib/core/findings';
import { scalarText } from '../../lib/core/json';
import { limitExceeded, LIMITS } from '../../lib/core/limits';
import { NOISE_CODES } from '../../lib/meters/stream/noise';
import { isObject } from '../../lib/core/objects';
import { unreadableRecord, type MeterRecord } from '../../lib/core/record';
import { numberOf } from '../../lib/core/settings';
import type { Decoder } from '../../lib/meters/stream/stream-decoder';
import { routeResults } from './input';
import type { Routed } from './outbox';
import { prepare } from './setup';
import { showResult } from './status';
import type { Config, Message } from './types';

const NOISE_INTERVAL_MS = 60_000;

/** `reply` is for what the decoder has to send besides records. */
export type DecoderFactory = (reply: (result: Routed) => void) => Decoder;

/** `serial in` sets `port`; `tcp in` and `udp in` set `ip` and `port`, and the first a `_session`. */
function sourceOf({ topic, port, ip, _session }: Message): string {
  const session = isObject(_session) ? _session.id : undefined;
  return `${scalarText(topic) ?? ''}\n${scalarText(port) ?? ''}\n${scalarText(ip) ?? ''}\n${scalarText(session) ?? ''}`;
}

function createThrottle(intervalMs: number): (key: string) => boolean {
  const passedAt = new BoundedMap<string, number>(LIMITS.streams);
  return (key) => {
    const now = performance.now();
    if (now - (passedAt.get(key) ?? -Infinity) < intervalMs) return false;
    passedAt.renew(key, now);
    return true;
  };
}

export function routeStreams(
  RED: NodeAPI,
  node: Node,
  config: Config,
  format: 'sml' | 'dlms',
  setUp: () => DecoderFactory,
): void {
  const settings = prepare(node, () => {
    const seconds = numberOf('minInterval', config.minInterval, 0, [0, 86_400]);
    return { createDecoder: setUp(), mayRead: seconds > 0 ? createThrottle(1000 * seconds) : undefined };
  });
  const mayComplain = createThrottle(NOISE_INTERVAL_MS);
  let results: unknown[] = [];
  const reply = (result: Routed): void => void results.push(result);
  const decoders = new BoundedMap<string, Decoder>(LIMITS.streams, (_, source) => {
    results.push(unreadableRecord(format, source.trim(), findingOf(limitExceeded('streams'))));
  });

  routeResults(
    RED,
    node,
    config,
    (input, msg) => {
      const { createDecoder, mayRead } = settings();
      const source = sourceOf(msg);
      const passes = ({ reason, meterId, details, readings }: MeterRecord): boolean => {
        if (reason) return !NOISE_CODES.has(reason.code) || mayComplain(`${reason.code} ${source}`);
        // Some meters send their energy in a longer list of its own, which the short ones must not crowd out.
        return (
          mayRead?.(`${readings.length} ${meterId ?? (details as { systemTitle?: string }).systemTitle ?? source}`) ??
          true
        );
      };
      const decoder = decoders.get(source) ?? createDecoder(reply);
      results = [];
      decoders.renew(source, decoder);
      for (const record of decoder.push(input as Uint8Array)) {
        if (passes(record)) results.push(record);
        else if (record.reason) showResult(node, record);
      }
      return results;
    },
    { parts: 'never' },
  );
}
