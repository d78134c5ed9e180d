// Owns a port: finds out its meter's protocol and settings, reads it, and comes back after any failure.
import type { Finding } from '../../core/findings';
import type { MeterRecord } from '../../core/record';
import type { DecoderFactory } from '../../meters/decoder';
import { UNRECOGNISED } from '../../meters/framing/noise';
import { isIntact } from '../../meters/reasons';
import { formatPort, type SerialSettings } from '../port';
import { formatSerial, OpenPort } from './open-port';
import { PortDecoder } from './port-decoder';
import { readOut } from './readout';
import { isAllowed, planRound, secondChance, type Attempt, type Method } from './search-plan';
import type { ReaderSettings } from './settings';
import { pollWired } from './wired-poll';

export interface ReaderEvents {
  /** `what` is a phrase such as `trying 9600 8N1`. `fault` is what has kept the search from ending so far. */
  onSearching(what: string, fault: Finding | undefined): void;
  /** `intervalMs` is 0 if the meter sends by itself. */
  onFound(method: Method, intervalMs: number): void;
  /** `found` is a phrase such as `DLMS, 2400 8E1`. */
  onRecord(record: MeterRecord, found: string): void;
  /** More bytes have come that cannot be used, for this reason. */
  onFault(fault: Finding): void;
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

const NOTHING_HEARD: Finding = {
  code: 'meter-silent',
  message:
    'Nothing arrives at any setting. Check the read head and its cable, and that the port of the meter is switched on.',
};
const NO_SETTING_FITS: Finding = {
  code: UNRECOGNISED.code,
  message: 'Bytes arrive, but they form no telegram at any setting. Check the wiring, and how the read head sits.',
};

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
  /** Why nothing has been read since the last intact telegram. It outlasts a change of settings. */
  private fault: Finding | undefined;
  private hasRejectedInRound = false;
  /** A way of asking is being tried. It may spoil a readout that the next way gets whole. */
  private isProbing = false;
  /** What has worked last. */
  private known: Method | undefined;

  constructor(
    private readonly settings: ReaderSettings,
    private readonly decoders: readonly DecoderFactory[],
    private readonly events: ReaderEvents,
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves once the signal is aborted and the port is free. `known` is tried first. */
  async run(known?: Method): Promise<void> {
    this.known = known;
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

  /** The port's latest telegram as other decoders read it, such as those with a corrected key. */
  decodeRecent(decoders: readonly DecoderFactory[]): { record: MeterRecord; found: string } | undefined {
    if (!this.line) return undefined;
    const decoder = new PortDecoder(decoders, () => undefined);
    const records = decoder.push(Buffer.concat(this.line.recent));
    // A radio receiver also hears meters that the key is not for.
    const record = records.findLast(({ reason }) => !reason) ?? records.findLast(isIntact);
    return record && { record, found: `${decoder.nameSender(record)}, ${this.line.name}` };
  }

  /** One round, or less if a meter was found and has then failed for long. */
  private async search(): Promise<void> {
    const { known, settings } = this;
    this.heard = 0;
    this.hasRejectedInRound = false;
    const first = known && isAllowed(known, settings) ? [secondChance(known)] : [];
    for (const attempts of [first, planRound(settings, () => this.heard < STRAY_BYTES)]) {
      for (const attempt of attempts) {
        const method = await this.try(attempt);
        if (method) return this.persist(method);
      }
    }
    if (!(this.hasRejectedInRound as boolean)) this.fault = this.heard < STRAY_BYTES ? NOTHING_HEARD : NO_SETTING_FITS;
    if (settings.address === undefined) return;
    this.events.onSearching(`no reply at ${settings.address}`, this.fault);
    await pause(settings.intervalMs ?? INTERVAL_MS, this.signal);
  }

  /** Gives the method if it worked, once its meter has fallen quiet again. */
  private async try({ method, listenMs }: Attempt): Promise<Method | undefined> {
    const line = await this.lineFor(method.serial);
    const asks = this.askingInterval(method) > 0;
    const before = line.bytes;
    this.events.onSearching(`${asks ? 'asking' : 'trying'} ${line.name}`, this.fault);
    this.isProbing = asks;
    const working = await (asks ? this.ask(line, method) : this.listen(line, method, listenMs));
    this.isProbing = false;
    if (asks && this.fault && this.hasRejectedInRound) this.events.onFault(this.fault);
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
    const { replies } = line.decoder;
    // An AMIS meter that has just been answered is about to send.
    const isFound =
      (await line.waitOut(listenMs, TELEGRAM_MS, isHeard)) ||
      (line.decoder.replies > replies && (await line.wait(AFTER_CALL_MS, isHeard)));
    return isFound ? { ...method, isRadio: line.decoder.device?.isRadio === true } : undefined;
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
    return (this.line = await OpenPort.open(port, this.decoders, this.signal, this.onBytes.bind(this)));
  }

  private onBytes(bytes: Buffer, line: OpenPort): void {
    const { decoder } = line;
    for (const record of decoder.push(bytes)) {
      this.fault = isIntact(record) || !record.reason ? undefined : { ...record.reason };
      this.hasRejectedInRound ||= this.fault !== undefined;
      if (this.isProbing && decoder.telegrams === 0) continue;
      record.source = formatPort(this.settings.place);
      this.events.onRecord(record, `${decoder.nameSender(record)}, ${line.name}`);
    }
    if (this.isProbing) return;
    // While the search tries other settings, the meter's bytes are noise.
    const isSearching = decoder.telegrams === 0 && line.bytes >= STRAY_BYTES && this.fault !== NOTHING_HEARD;
    const fault = isSearching ? this.fault : decoder.lastingFault;
    if (fault) this.events.onFault(fault);
  }

  private async close(): Promise<void> {
    const { line } = this;
    this.line = undefined;
    await line?.close();
  }
}
