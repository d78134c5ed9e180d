// Finds TIC frames in a byte stream: STX, lines, ETX. EOT aborts a frame, and another STX starts the next.
import type { Finding } from '../../core/findings';
import { unreadableRecord } from '../../core/record';
import type { TimeZone } from '../../core/time-zone';
import { Framer, type Stream } from '../framing/framer';
import { holdsGroups } from './groups';
import { readFrame } from './reader';

export const STX = 0x02;
const ETX = 0x03;
const EOT = 0x04;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
/** Over twice the longest, which a three-phase producer sends in standard mode. */
const LONGEST_FRAME = 4096;

const CUT_SHORT: Finding = {
  code: 'frame-incomplete',
  message: 'A frame broke off before its end. If this recurs, check the wires at I1 and I2, and the adapter.',
};

export class TicFramer extends Framer {
  private at = 0;
  private start: number | undefined;

  constructor(
    stream: Stream,
    private readonly zone: TimeZone | undefined,
  ) {
    super(stream);
  }

  isInsideSureFrame(): boolean {
    return this.start !== undefined && holdsGroups(this.window.toString('ascii', this.start, this.end));
  }

  protected scan(): number {
    for (; this.at < this.end; this.at++) {
      const { at, start } = this;
      const byte = (this.window[at] ?? 0) & 0x7f;
      if (start !== undefined) {
        if (at === start + 1 && byte !== LINE_FEED && byte !== CARRIAGE_RETURN) this.start = undefined;
        else if (byte === ETX) this.close(start, at + 1, true);
        else if (byte === STX || byte === EOT || at - start === LONGEST_FRAME) this.close(start, at, false);
      }
      if (byte === STX) this.start = at;
    }
    const needed = this.start ?? this.at;
    this.skipTo(needed);
    return needed;
  }

  protected shifted(count: number): void {
    this.at -= count;
    if (this.start !== undefined) this.start -= count;
  }

  private close(start: number, end: number, isWhole: boolean): void {
    this.start = undefined;
    const wire = this.window.subarray(start, end);
    const record = isWhole ? readFrame(wire, this.zone) : unreadableRecord('tic', wire, CUT_SHORT);
    // Noise and other protocols have STX and ETX too.
    if (record.reason && record.meterId === null && !holdsGroups(wire.toString('ascii'))) return;
    this.skipTo(start);
    this.settled = end;
    if (wire.includes('\ufffd') && record.reason) this.noise.corrupt(record.reason, wire);
    else {
      this.noise.closeGap();
      this.noise.closeStretch();
      this.stream.emit(record);
    }
  }
}
