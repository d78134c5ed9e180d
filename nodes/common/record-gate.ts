// Between a meter's decoder and the outputs: the guards, the throttles, and silence in the status.
import type { Node } from 'node-red';
import { BoundedMap } from '../../lib/core/bounded-map';
import type { Finding } from '../../lib/core/findings';
import { LIMITS } from '../../lib/core/limits';
import { whichMeter } from '../../lib/core/meter-id';
import { unreadableRecord, type Format, type MeterRecord } from '../../lib/core/record';
import { requireNumber } from '../../lib/core/settings';
import { MeterGuards } from '../../lib/meters/guards/guards';
import { describesLine } from '../../lib/meters/reasons';
import { showResult, showSilence } from './status';
import type { Config } from './types';

const REPEAT_FAULT_MS = 60_000;
const LOOK_FOR_SILENCE_MS = 5000;

export interface RecordGate {
  /** Guards a record, in place, and says whether it is to be sent. */
  passes: (record: MeterRecord) => boolean;
  /** More bytes have come that cannot be used. Gives a record to send if nothing has said so for a minute. */
  repeatFault: (format: Format, fault: Finding, source: string | undefined) => MeterRecord | undefined;
  /** For a node that asks for its telegrams, and so knows the time between two. */
  expect(intervalMs: number): void;
}

/** The record for what is wrong with a line, where there is no telegram to show. */
export function createNotice(format: Format, reason: Finding, source: string | undefined, meter = ''): MeterRecord {
  const notice = { ...unreadableRecord(format, `${source ?? ''} ${meter} ${Date.now()}`, reason), raw: '' };
  return source === undefined ? notice : { ...notice, source };
}

class Throttle {
  private readonly passedAt = new BoundedMap<string, number>(LIMITS.streams);

  constructor(private readonly intervalMs: number) {}

  allows(key: string): boolean {
    const isDue = performance.now() - (this.passedAt.get(key) ?? -Infinity) >= this.intervalMs;
    if (isDue) this.restart(key);
    return isDue;
  }

  restart(key: string): void {
    this.passedAt.renew(key, performance.now());
  }
}

/** Reads `minProof` and `minInterval`, and throws if one is bad. It needs no input, and stops with the node. */
export function createRecordGate(node: Node, config: Config, onSilent?: (meter: string) => void): RecordGate {
  const guards = new MeterGuards({ minProof: config.minProof });
  const seconds = requireNumber('minInterval', config.minInterval, 0, [0, 86_400]);
  const readings = seconds > 0 ? new Throttle(1000 * seconds) : undefined;
  const faults = new Throttle(REPEAT_FAULT_MS);
  const { silence } = guards;

  const timer = setInterval(() => {
    const fallen = silence.newlySilent(performance.now());
    if (fallen.length > 0) showSilence(node, silence.meters);
    for (const meter of fallen) onSilent?.(meter);
  }, LOOK_FOR_SILENCE_MS).unref();
  node.on('close', () => {
    clearInterval(timer);
  });

  function isDue(record: MeterRecord): boolean {
    const { reason, source = '' } = record;
    // Some meters send their energy in a longer list of its own, which the short ones must not crowd out.
    if (!reason) return readings?.allows(`${record.readings.length} ${whichMeter(record) ?? ''}`) ?? true;
    if (describesLine(reason.code)) return faults.allows(`${reason.code} ${source}`);
    faults.restart(`${reason.code} ${source}`);
    return true;
  }

  return {
    passes(record) {
      const silentBefore = silence.meters.size;
      const isSent = isDue(guards.check(record, performance.now()));
      if (!isSent && (record.reason !== undefined || silence.meters.size < silentBefore)) showResult(node, record);
      return isSent;
    },
    repeatFault(format, fault, source) {
      guards.hearUnreadable(null, source ?? '', performance.now());
      return faults.allows(`${fault.code} ${source ?? ''}`) ? createNotice(format, fault, source) : undefined;
    },
    expect: (intervalMs) => void (silence.intervalMs = intervalMs),
  };
}
