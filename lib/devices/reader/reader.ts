// Owns a port: finds out how its meter speaks, reads it, and comes back after any failure.

import type { MeterRecord } from '../../core/record';
import { formatPort, type SerialSettings } from '../port';
import type { Decoding } from './port-decoder';
import { OpenPort, formatSerial } from './open-port';
import { readOut } from './readout';
import { isAllowed, planRound, secondChance, type Attempt, type Method } from './search-plan';
import type { ReaderSettings } from './settings';
import { pollWired } from './wired-poll';

export interface ReaderEvents {
  /** `what` is a phrase such as `trying 9600 8N1`. */
  onSearching(what: string): void;
  /** `intervalMs` is 0 if the meter sends by itself. */
  onFound(method: Method, intervalMs: number): void;
  /** `found` is a phrase such as `DLMS, 2400 8E1`. */
  onRecord(record: MeterRecord, found: string): void;
  /** The port is missing or was lost. It is tried again. */
  onFailure(error: unknown): void;
}

const RETRY_MS = 2000;
const TELEGRAM_MS = 4000;
const AFTER_CALL_MS = 5000;
/** A head may catch a flash of light now and then. */
const STRAY_BYTES = 16;
const INTERVAL_MS = 60_000;
const BATTERY_INTERVAL_MS = 3_600_000;

const QUIET_MS = 120_000;
const LONG_FAILURE_MS = 600_000;
const LONG_RADIO_FAILURE_MS = 24 * 3_600_000;
const LEAST_FAILURES = 3;

const FAMILY_NAMES: Partial<Record<string, string>> = { dsmr: 'P1', oms: 'M-Bus' };

function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      resolve();
    };
    const timer = setTimeout(finish, signal.aborted ? 0 : milliseconds);
    signal.addEventListener('abort', finish);
  });
}

export class MeterReader {
  private line: OpenPort | undefined;
  /** Bytes that came unasked in this round. */
  private heard = 0;

  constructor(
    private readonly settings: ReaderSettings,
    private readonly decoding: Decoding,
    private readonly events: ReaderEvents,
    private readonly signal: AbortSignal,
    /** What has worked last. */
    private known?: Method,
  ) {}

  /** Resolves once the signal is aborted and the port is free. */
  async run(): Promise<void> {
    while (!this.signal.aborted) {
      try {
        await this.search();
        await this.close();
      } catch (error) {
        await this.close();
        if (!(this.signal.aborted as boolean)) this.events.onFailure(error);
        await pause(RETRY_MS, this.signal);
      }
    }
  }

  /** One round, or less if a meter was found and has then failed for long. */
  private async search(): Promise<void> {
    const { known, settings } = this;
    this.heard = 0;
    const first = known && isAllowed(known, settings) ? [secondChance(known)] : [];
    for (const attempts of [first, planRound(settings, () => this.heard < STRAY_BYTES)]) {
      for (const attempt of attempts) {
        const method = await this.try(attempt);
        if (method) return this.persist(method);
      }
    }
    if (settings.address === undefined) return;
    this.events.onSearching(`no reply at ${settings.address}`);
    await pause(settings.intervalMs ?? INTERVAL_MS, this.signal);
  }

  /** Gives the method if it worked, once its meter has fallen quiet again. */
  private async try({ method, listenMs }: Attempt): Promise<Method | undefined> {
    const line = await this.lineFor(method.serial);
    const asks = this.askingInterval(method) > 0;
    const before = line.bytes;
    this.events.onSearching(`${asks ? 'asking' : 'trying'} ${line.name}`);
    const working = await (asks ? this.ask(line, method) : this.listen(line, method, listenMs));
    // The echo of a request is no sign of a meter.
    if (!asks) this.heard += line.bytes - before;
    if (working) this.events.onFound((this.known = working), this.askingInterval(working));
    return working;
  }

  /** Reads on until the meter has failed for long. */
  private async persist(method: Method): Promise<void> {
    const intervalMs = this.askingInterval(method);
    const longMs = method.isRadio ? LONG_RADIO_FAILURE_MS : LONG_FAILURE_MS;
    for (let failures = 0; failures < Math.max(LEAST_FAILURES, longMs / (intervalMs || QUIET_MS));) {
      const line = await this.lineFor(method.serial);
      const { bytes } = line;
      if (intervalMs > 0) await line.wait(intervalMs);
      const isHeard = intervalMs > 0 ? await this.ask(line, method) : await line.wait(QUIET_MS, line.nextTelegram());
      failures = isHeard ? 0 : failures + 1;
      // A dead link may show only as silence.
      if (line.bytes === bytes) await this.close();
    }
  }

  private async listen(line: OpenPort, method: Method, listenMs: number): Promise<Method | undefined> {
    const isHeard = line.nextTelegram();
    const { replies } = line.ears;
    // An AMIS meter that has just been answered is about to send.
    const isFound =
      (await line.waitOut(listenMs, TELEGRAM_MS, isHeard)) ||
      (line.ears.replies > replies && (await line.wait(AFTER_CALL_MS, isHeard)));
    return isFound ? { ...method, isRadio: line.ears.isRadio } : undefined;
  }

  /** A meter that names itself but then gives nothing is tried once more, with or without the change of speed. */
  private async ask(line: OpenPort, method: Method): Promise<Method | undefined> {
    const { asking, address = 0 } = method;
    if (!asking) return (await pollWired(line, address)) ? method : undefined;
    const outcome = await readOut(line, asking, this.settings.switchDelayMs);
    if (outcome === 'pushed') return { serial: method.serial };
    if (outcome !== 'failed') return outcome === 'read' ? method : undefined;
    const other = { ...asking, isFast: !asking.isFast };
    return (await readOut(line, other, this.settings.switchDelayMs)) === 'read'
      ? { ...method, asking: other }
      : undefined;
  }

  private askingInterval({ asking, address }: Method): number {
    if (!asking && address === undefined) return 0;
    return this.settings.intervalMs ?? (asking && asking.waking !== 'none' ? BATTERY_INTERVAL_MS : INTERVAL_MS);
  }

  /** The port stays open while its settings stay, and a socket has none. */
  private async lineFor(serial: SerialSettings): Promise<OpenPort> {
    const { place } = this.settings;
    const port = 'host' in place ? place : { ...place, ...serial };
    if (this.line?.name === formatSerial(port)) return this.line;
    await this.close();
    return (this.line = await OpenPort.open(port, this.decoding, this.signal, (record, { ears, name }) => {
      const family = ears.replies > 0 ? 'AMIS' : (FAMILY_NAMES[record.format] ?? record.format.toUpperCase());
      record.source = formatPort(place);
      this.events.onRecord(record, `${ears.isRadio ? 'iM871A' : family}, ${name}`);
    }));
  }

  private async close(): Promise<void> {
    const { line } = this;
    this.line = undefined;
    await line?.close();
  }
}
