// An open port that can be waited on. It goes by timers alone, since a Raspberry Pi's clock leaps when it is set.
import { SetupError } from '../../core/findings';
import type { DecoderFactory } from '../../meters/decoder';
import { openChannel, formatPort, type Channel, type PortSettings } from '../port';
import { PortDecoder } from './port-decoder';

const CONNECT_MS = 10_000;
/** Longer than the pause between two frames of one telegram. */
const LULL_MS = 400;
const TAIL_BYTES = 128;
/** Room for the longest readout, or for a round of a radio receiver's meters. */
const RECENT_BYTES = 16 * 1024;

/** As `2400 8E1`. */
export function formatSerial(port: PortSettings): string {
  return 'host' in port ? 'TCP' : `${port.baudRate} ${port.dataBits ?? 8}${port.parity.charAt(0).toUpperCase()}1`;
}

export class OpenPort {
  readonly decoder: PortDecoder;
  bytes = 0;
  /** The latest pieces, oldest first. */
  readonly recent: Buffer[] = [];
  /** The latest bytes, as 7-bit text. */
  tail = '';
  private recentBytes = 0;
  private channel: Channel | undefined;
  private isLost = false;
  /** What was thrown while bytes were handled. Out of the port's event, it would end the process. */
  private fault: Error | undefined;
  private onChange: (() => void) | undefined;

  private constructor(
    private readonly port: PortSettings,
    decoders: readonly DecoderFactory[],
    private readonly signal: AbortSignal,
  ) {
    this.decoder = new PortDecoder(decoders, this.write.bind(this));
  }

  static async open(
    port: PortSettings,
    decoders: readonly DecoderFactory[],
    signal: AbortSignal,
    onBytes: (bytes: Buffer, line: OpenPort) => void,
  ): Promise<OpenPort> {
    signal.throwIfAborted();
    const line = new OpenPort(port, decoders, signal);
    const listener = {
      onData(bytes: Buffer): void {
        if (signal.aborted || line.isLost) return;
        line.remember(bytes);
        try {
          onBytes(bytes, line);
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

  private remember(bytes: Buffer): void {
    this.bytes += bytes.length;
    this.tail = (this.tail + bytes.subarray(-TAIL_BYTES).toString('ascii')).slice(-TAIL_BYTES);
    // A copy, since a socket's small piece may keep a large buffer alive.
    this.recent.push(Buffer.from(bytes));
    this.recentBytes += bytes.length;
    while (this.recentBytes > RECENT_BYTES && this.recent.length > 1)
      this.recentBytes -= this.recent.shift()?.length ?? 0;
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
    const { telegrams } = this.decoder;
    return () => this.decoder.telegrams > telegrams;
  }
}
