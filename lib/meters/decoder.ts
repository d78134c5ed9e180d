import { findingOf, SetupError, type Finding } from '../core/findings';
import { limitExceeded, LIMITS } from '../core/limits';
import { likenessOf } from './families';
import { InputForms } from './input/input-forms';
import type { Family } from './family';
import { NoiseWatch } from './framing/noise';
import { unreadableRecord, type Format, type MeterRecord } from '../core/record';

export interface Decoder {
  /** Takes any piece of the stream, and gives the records that it completes. */
  push(bytes: Uint8Array | readonly number[] | string): MeterRecord[];
}

const SLICE = 4096;

/** The part that all stream formats share: input forms, and a window on the stream that stays small. */
export abstract class StreamDecoder implements Decoder {
  protected window = Buffer.allocUnsafeSlow(1024);
  /** How much of the window is filled. */
  protected end = 0;
  /** Everything before this has been read as a frame or skipped. */
  protected settled = 0;
  protected readonly noise: NoiseWatch;
  private readonly forms: InputForms;
  private records: MeterRecord[] = [];

  protected constructor(private readonly format: Family) {
    this.forms = new InputForms(format === 'iec');
    this.noise = new NoiseWatch(format, (reason, evidence) => {
      this.emit(unreadableRecord(format, evidence, reason));
    });
  }

  /** Reads on to `end`, and says how many leading bytes of the window are no longer needed. */
  protected abstract scan(): number;

  /** The window has lost `count` leading bytes. */
  protected abstract shifted(count: number): void;

  protected emit(record: MeterRecord): void {
    this.records.push(record);
  }

  protected skipTo(position: number): void {
    if (position <= this.settled) return;
    this.noise.skip(this.window, this.settled, position);
    this.settled = position;
  }

  push(input: unknown): MeterRecord[] {
    if (input === undefined) throw new SetupError('bad-input', 'push() needs bytes.');
    let bytes: Buffer;
    try {
      bytes = this.forms.read(input, this.settled < this.end);
    } catch (error) {
      return [inputProblem(this.format, input, findingOf(error))];
    }
    return this.pushBytes(bytes);
  }

  /** For what comes straight from a port, and so is neither a dump nor a message of its own. */
  pushBytes(bytes: Buffer): MeterRecord[] {
    for (let at = 0; at < bytes.length; at += SLICE) {
      if (this.records.length > LIMITS.documentRecords) {
        this.emit(unreadableRecord(this.format, '', limitExceeded('documentRecords')));
        break;
      }
      this.take(bytes.length > SLICE ? bytes.subarray(at, at + SLICE) : bytes);
    }
    const { records } = this;
    this.records = [];
    return records;
  }

  private take(bytes: Buffer): void {
    if (this.end + bytes.length > this.window.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.end + bytes.length));
      this.window.copy(larger, 0, 0, this.end);
      this.window = larger;
    }
    this.window.set(bytes, this.end);
    this.end += bytes.length;
    const spent = this.scan();
    if (spent <= 0) return;
    if (spent < this.end) this.window.copyWithin(0, spent, this.end);
    this.end -= spent;
    this.settled -= spent;
    this.shifted(spent);
  }
}

function inputProblem(format: Format & Family, input: unknown, problem: Finding): MeterRecord {
  const text = typeof input === 'string' ? input.slice(0, 1024) : '';
  return unreadableRecord(format, text, likenessOf(Buffer.from(text), format) ?? problem);
}
