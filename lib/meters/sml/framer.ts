// Finds SML frames in a byte stream. Its escape sequences count at any offset, since lost bytes shift the 4-byte grid.
import { readInteger } from '../../core/bytes';
import type { Finding } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';
import { Framer } from '../framing/framer';
import { findCrcVariant, DELIMITER_BYTES } from './frame';
import { readFrame } from './records';

const ESCAPE = 0x1b;
const END = 0x1a;
const VERSION_1 = 0x01010101;
const MOST_STARTS = 4;

const BAD_CRC: Finding = {
  code: 'bad-checksum',
  message: 'The frame fails its CRC. If this recurs, reseat the read head and shield it from light.',
};
const CUT_SHORT: Finding = {
  code: 'frame-incomplete',
  message: 'A frame broke off before its end. If this recurs, reseat the read head and shield it from light.',
};

export class SmlFramer extends Framer {
  private at = 0;
  /** How many escape bytes directly precede `at`. */
  private run = 0;
  /**
   * Where the open frame may begin. Eight escape bytes before 01010101 are either escaped data, or a frame that was
   * cut in its end sequence and the next one's start. Both readings are kept, and the CRC decides.
   */
  private starts: number[] = [];
  private hasEscapes = false;

  protected scan(): number {
    while (this.findEscapeRun()) {
      if (this.at + 4 > this.end) break;
      this.enforceFrameLimit(this.at);
      if (readInteger(this.window, this.at, 4, false) === VERSION_1) this.onStart(this.at - 4);
      else if (this.window[this.at] === END && this.run < DELIMITER_BYTES) this.onEnd(this.at + 4);
      else if (this.run >= DELIMITER_BYTES) this.hasEscapes = true;
      // The bytes after an end sequence are looked at again: after a cut, they are the next frame's start.
      this.run = 0;
    }
    this.enforceFrameLimit(this.at);
    const needed = this.starts[0] ?? this.at - Math.min(this.run, 4);
    this.skipTo(needed);
    return needed;
  }

  protected shifted(count: number): void {
    this.at -= count;
    if (this.starts.length > 0) this.starts = this.starts.map((start) => start - count);
  }

  /** Moves to the first byte behind four or more escape bytes. False if the window ends first. */
  private findEscapeRun(): boolean {
    const { window, end } = this;
    let { at, run } = this;
    for (; at < end; at++) {
      if (window[at] === ESCAPE) run++;
      else if (run >= 4) break;
      else {
        run = 0;
        // A run of four covers every fourth byte, so the three between need no look.
        while (at + 4 < end && window[at + 4] !== ESCAPE) at += 4;
      }
    }
    this.at = at;
    this.run = run;
    return at < end;
  }

  private enforceFrameLimit(position: number): void {
    const start = this.starts[0];
    if (start === undefined || position - start <= LIMITS.telegramBytes) return;
    this.noise.corrupt(limitExceeded('telegramBytes'), this.window.subarray(start, start + 1024));
    this.settled = start + LIMITS.telegramBytes - 4;
    this.starts = [];
  }

  private onStart(start: number): void {
    const open = this.starts[0];
    if (open !== undefined && this.run >= DELIMITER_BYTES && this.starts.length < MOST_STARTS) {
      this.starts.push(start);
      this.hasEscapes = true;
      return;
    }
    if (open === undefined) this.skipTo(start);
    else this.noise.broken(CUT_SHORT, this.window.subarray(open, start));
    this.settled = start;
    this.starts = [start];
    this.hasEscapes = false;
  }

  private onEnd(end: number): void {
    const { starts, window, noise } = this;
    const first = starts[0];
    if (first === undefined) return;
    this.starts = [];
    this.settled = end;
    for (const start of starts) {
      const frame = window.subarray(start, end);
      const crc = findCrcVariant(frame);
      if (!crc) continue;
      if (start !== first) noise.broken(CUT_SHORT, window.subarray(first, start));
      noise.closeGap();
      noise.closeStretch();
      for (const record of readFrame(frame, crc, this.hasEscapes)) this.stream.emit(record);
      return;
    }
    noise.corrupt(BAD_CRC, window.subarray(first, end));
  }
}
