// Between a meter's decoder and the outputs: the guards, the throttles, and silence in the status.
import type { Node } from 'node-red';
import { BoundedMap } from '../../lib/core/bounded-map';
import { LIMITS } from '../../lib/core/limits';
import { whichMeter } from '../../lib/core/meter-id';
import type { MeterRecord } from '../../lib/core/record';
import { numberOf } from '../../lib/core/settings';
import { MeterGuards } from '../../lib/meters/guards/guards';
import { NOISE_CODES } from '../../lib/meters/framing/noise';
import { showResult, showSilence } from './status';
import type { Config } from './types';

const NOISE_INTERVAL_MS = 60_000;
const LOOK_FOR_SILENCE_MS = 5000;

export interface RecordGate {
  /** Guards a record, in place, and says whether it is to be sent. */
  passes: (record: MeterRecord) => boolean;
  /** For a node that asks for its telegrams, and so knows the time between two. */
  expect(intervalMs: number): void;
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

/** Reads `minProof` and `minInterval`, and throws if one is bad. It needs no input, and stops with the node. */
export function createRecordGate(node: Node, config: Config, onSilent?: (meter: string) => void): RecordGate {
  const guards = new MeterGuards({ minProof: config.minProof });
  const seconds = numberOf('minInterval', config.minInterval, 0, [0, 86_400]);
  const mayRead = seconds > 0 ? createThrottle(1000 * seconds) : undefined;
  const mayComplain = createThrottle(NOISE_INTERVAL_MS);
  const { silence } = guards;

  const timer = setInterval(() => {
    const fallen = silence.newlySilent(Date.now());
    if (fallen.length > 0) showSilence(node, silence.meters);
    for (const meter of fallen) onSilent?.(meter);
  }, LOOK_FOR_SILENCE_MS).unref();
  node.on('close', () => {
    clearInterval(timer);
  });

  const passes: RecordGate['passes'] = (record) => {
    const silentBefore = silence.meters.size;
    const { reason, readings, source } = guards.check(record, Date.now());
    const isSent = reason
      ? !NOISE_CODES.has(reason.code) || mayComplain(`${reason.code} ${source ?? ''}`)
      : // Some meters send their energy in a longer list of its own, which the short ones must not crowd out.
        (mayRead?.(`${readings.length} ${whichMeter(record) ?? ''}`) ?? true);
    if (!isSent && (reason !== undefined || silence.meters.size < silentBefore)) showResult(node, record);
    return isSent;
  };
  return { passes, expect: (intervalMs) => void (silence.intervalMs = intervalMs) };
}
