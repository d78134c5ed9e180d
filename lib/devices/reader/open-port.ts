// An open port that can be waited on. It goes by timers alone, since a Raspberry Pi's clock leaps when it is set.
import { SetupError } from '../../core/findings';
import type { MeterRecord } from '../../core/record';
import { openChannel, formatPort, type Channel, type PortSettings } from '../port';
import { Ears, type Decoding } from './port-decoder';

const CONNECT_MS = 10_000;
/** Longer than the pause between two frames of one telegram. */
const LULL_MS = 400;
const TAIL_BYTES = 128;

/** As `2400 8E1`. */
export function formatSerial(port: PortSettings): string {
  return 'host' in port ? 'TCP' : `${port.baudRate} ${port.dataBits ?? 8}${port.parity.charAt(0).toUpperCase()}1`;
}

export class OpenPort {
  readonly ears: Ears;
  bytes = 0;
  /** The latest bytes, as 7-bit text. */
  tail = '';
  private channel: Channel | undefined;
  private isLost = false;
  /** What was thrown while bytes were handled. Out of the port's event, it would end the process. */
  private fault: Error | undefined;
  private onChange: (() => void) | undefined;

  private constructor(
    private readonly port: PortSettings,
    decoding: Decoding,
    private readonly signal: AbortSignal,
  ) {
    this.ears = new Ears(decoding, this.write.bind(this));
  }

  static async open(
    port: PortSettings,
    decoding: Decoding,
    signal: AbortSignal,
    onRecord: (record: MeterRecord, line: OpenPort) => void,
  ): Promise<OpenPort> {
    signal.throwIfAborted();
    const line = new OpenPort(port, decoding, signal);
    const listener = {
      onData(bytes: Buffer): void {
        if (signal.aborted || line.isLost) return;
        line.bytes += bytes.length;
        line.tail = (line.tail + bytes.subarray(-TAIL_BYTES).toString('ascii')).slice(-TAIL_BYTES);
        try {
          for (const record of line.ears.hear(bytes)) onRecord(record, line);
        } catch (error) {
          line.fault = error instanceof Error ? error : new Error(String(error));
          line.isLost = true;
        }
        line.onChange?.();
      },
      onLost(): void {
        line.isLost = true;
        line.onChange?.();
      },
    };
    const connecting = new AbortController();
    const giveUp = connecting.abort.bind(connecting);
    const timer = setTimeout(giveUp, CONNECT_MS);
    signal.addEventListener('abort', giveUp);
    try {
      line.channel = await openChannel(port, listener, connecting.signal);
      return line;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
    }
  }

  async close(): Promise<void> {
    this.isLost = true;
    await this.channel?.close();
  }

  get name(): string {
    return formatSerial(this.port);
  }

  /** Undefined behind a TCP address, where it can be neither seen nor changed. */
  get baudRate(): number | undefined {
    return 'path' in this.port ? this.port.baudRate : undefined;
  }

  write(bytes: Buffer): void {
    if (!this.isLost) this.channel?.write(bytes);
  }

  async setSpeed(baudRate: number): Promise<void> {
    if (!this.isLost) await this.channel?.setSpeed?.(baudRate);
  }

  /** True as soon as `isDone` is, false when the time is up. Throws if the link is lost, or the reader is stopped. */
  wait(milliseconds: number, isDone: () => boolean = () => false): Promise<boolean> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      const finish = (outcome: boolean | Error): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', check);
        this.onChange = undefined;
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const check = (): void => {
        if (signal.aborted) finish(new SetupError('aborted', 'The reader was stopped.'));
        else if (this.fault) finish(this.fault);
        else if (isDone()) finish(true);
        else if (this.isLost)
          finish(
            new SetupError(
              'link-lost',
              `The link to ${formatPort(this.port)} was lost. It is opened again as soon as it is back.`,
            ),
          );
      };
      const timer = setTimeout(finish, milliseconds, false);
      signal.addEventListener('abort', check);
      this.onChange = check;
      check();
    });
  }

  /** Likewise, and then for up to `overtimeMs` while bytes keep coming, so that a telegram is heard to its end. */
  async waitOut(milliseconds: number, overtimeMs: number, isDone: () => boolean, lullMs = LULL_MS): Promise<boolean> {
    if (await this.wait(milliseconds, isDone)) return true;
    for (let spent = 0, before = -1; spent < overtimeMs && this.bytes > before; spent += lullMs) {
      before = this.bytes;
      if (await this.wait(lullMs, isDone)) return true;
    }
    return false;
  }

  /** True once the next telegram has passed its checks. */
  nextTelegram(): () => boolean {
    const { telegrams } = this.ears;
    return () => this.ears.telegrams > telegrams;
  }
}
