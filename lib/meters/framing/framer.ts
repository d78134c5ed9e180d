import type { MeterRecord } from '../../core/record';
import type { NoiseWatch } from './noise';

/** What a decoder offers to whoever owns the port. */
export interface PortHooks {
  /** Bytes that must be written back to the meter at once. */
  reply?(bytes: Buffer): void;
  /** An intact frame has shown what is on the port, although it may give no record. */
  onDevice?(device: { name: string; isRadio: boolean }): void;
}

export interface ByteSink {
  /** The bytes are valid only during the call. */
  take(bytes: Buffer, start: number, end: number): void;
  /** What it has taken last is surely the beginning of a frame. */
  isInsideSureFrame?(): boolean;
}

/** Where a framer puts what it finds. */
export interface Stream {
  port: PortHooks;
  noise: NoiseWatch;
  emit(record: MeterRecord): void;
  /** Gets the bytes that belong to none of its frames: the next family's framer, or else `noise`. */
  next: ByteSink;
}

/** Finds one family's frames through a window on the stream that stays small. It never looks at where a piece ends. */
export abstract class Framer implements ByteSink {
  protected window = Buffer.allocUnsafeSlow(1024);
  /** How much of the window is filled. */
  protected end = 0;
  /** Everything before this has been read as a frame or skipped. */
  protected settled = 0;
  protected readonly noise: NoiseWatch;

  constructor(protected readonly stream: Stream) {
    this.noise = stream.noise;
  }

  /** Reads on to `end`, and says how many leading bytes of the window are no longer needed. */
  protected abstract scan(): number;

  /** The window has lost `count` leading bytes. */
  protected abstract shifted(count: number): void;

  get hasPendingBytes(): boolean {
    return this.settled < this.end;
  }

  take(piece: Buffer, start: number, end: number): void {
    const length = end - start;
    if (this.end + length > this.window.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.end + length));
      this.window.copy(larger, 0, 0, this.end);
      this.window = larger;
    }
    if (length === piece.length) this.window.set(piece, this.end);
    else piece.copy(this.window, this.end, start, end);
    this.end += length;
    const spent = this.scan();
    if (spent <= 0) return;
    if (spent < this.end) this.window.copyWithin(0, spent, this.end);
    this.end -= spent;
    this.settled -= spent;
    this.shifted(spent);
  }

  protected skipTo(position: number): void {
    if (position <= this.settled) return;
    this.stream.next.take(this.window, this.settled, position);
    this.settled = position;
  }
}
