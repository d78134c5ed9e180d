import type { MeterRecord } from '../../core/record';
import { requireChoice, asFlag, requireNumber, asText } from '../../core/settings';
import { createOffsetLookup } from '../../core/time-zone';
import { Chain } from './chain';
import { keepClock, setClock, type ClockSettings } from './clock';
import { beginsCharge, endsCharge, type SnapshotKind } from '../../receipts/formats/bsm/kinds';
import { readLive } from './live';
import { encodeMetadata, META_ENCODINGS, type MetaEncoding } from './metadata';
import type { Bus } from '../modbus/bus';
import { aborted } from '../modbus/connection';
import { Line } from '../modbus/line';
import { readLineSettings } from '../modbus/settings';
import { Session, type MeterInfo } from './session';
import { takeSnapshot } from './take';

const hostOffsetAt = (instant: number): number => 0 - new Date(instant).getTimezoneOffset();

/** One meter on a line. Each action has the line to itself from start to finish. */
export class BsmMeter {
  readonly keepsClock: boolean;
  private readonly unit: number;
  private readonly timeout: number;
  private readonly encoding: MetaEncoding;
  private readonly clock: ClockSettings;
  private readonly line: Line;
  private chain: Chain | undefined;
  private readonly running = new Set<AbortController>();
  private isClosed = false;

  constructor(config: Record<string, unknown>, clockLog: ClockSettings['log'] = new Map()) {
    this.unit = requireNumber('unitId', config.unitId, 42, [1, 255], true);
    this.timeout = requireNumber('timeout', config.timeout, 15_000, [10, 120_000]);
    this.encoding = requireChoice('encoding', config.encoding, META_ENCODINGS);
    this.keepsClock = asFlag(config.keepClock);
    const zone = asText(config.timeZone);
    this.clock = { offsetAt: zone === '' ? hostOffsetAt : createOffsetLookup(zone), log: clockLog };
    this.line = Line.acquire(readLineSettings(config));
  }

  /** Fails every waiting action at once, and frees the port if no other meter uses it. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const action of this.running) action.abort();
    await this.line.release();
  }

  /** Without `meta`, a new charge clears the last customer's, and other kinds leave it. */
  async take(kind: SnapshotKind, meta: unknown, signal: AbortSignal): Promise<MeterRecord> {
    const given = meta ?? (beginsCharge(kind) ? [] : undefined);
    const metadata = given === undefined ? [] : encodeMetadata(given, this.encoding);
    return this.run(signal, async (session) => {
      if (this.keepsClock && !endsCharge(kind)) await keepClock(session, this.clock);
      return takeSnapshot(session, kind, metadata);
    });
  }

  read(kind: SnapshotKind, signal: AbortSignal): Promise<MeterRecord> {
    return this.run(signal, async (session) => session.snapshot(kind, await session.publicKey()));
  }

  live(signal: AbortSignal): Promise<MeterRecord> {
    return this.run(signal, readLive);
  }

  info(signal: AbortSignal): Promise<MeterInfo> {
    return this.run(signal, (session) => session.info());
  }

  setClock(signal: AbortSignal): Promise<object> {
    return this.run(signal, (session) => setClock(session, this.clock));
  }

  keepClock(signal: AbortSignal): Promise<void> {
    return this.run(signal, (session) => keepClock(session, this.clock));
  }

  private async run<Result>(signal: AbortSignal, action: (session: Session) => Promise<Result>): Promise<Result> {
    if (this.isClosed || signal.aborted) throw aborted();
    const own = new AbortController();
    const abort = (): void => {
      own.abort();
    };
    this.running.add(own);
    signal.addEventListener('abort', abort);
    try {
      return await this.line.run(this.unit, { timeout: this.timeout, signal: own.signal }, (bus) =>
        this.perform(bus, action),
      );
    } finally {
      this.running.delete(own);
      signal.removeEventListener('abort', abort);
    }
  }

  private async perform<Result>(bus: Bus, action: (session: Session) => Promise<Result>): Promise<Result> {
    try {
      return await action(new Session(bus, (this.chain ??= await Chain.walk(bus))));
    } catch (error) {
      // Another device or firmware may answer next time.
      this.chain = undefined;
      throw error;
    }
  }
}
