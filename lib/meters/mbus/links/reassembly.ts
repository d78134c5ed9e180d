// Joins the pieces of an APDU: M-Bus segments, HDLC segments, and general block transfer.
import { DataError, toFinding } from '../../../core/findings';
import { limitExceeded, LIMITS } from '../../../core/limits';
import type { NoiseWatch } from '../../framing/noise';
import { AxdrReader } from '../dlms/axdr';
import { missingSegment } from '../dlms/ciphered-apdu';
import { hdlcHeaderLength } from './links';

export interface Message {
  bytes: Buffer;
  /** The frames that carried it, as hex. */
  raw: string;
}

interface Piece extends Message {
  isFirst: boolean;
  isLast: boolean;
  /** Its position from 0, modulo `cycle`, where the link numbers its pieces. */
  number?: number;
  cycle?: number;
}

class Joiner {
  count = 0;
  /** Used again for each message, so a finished one is valid only until the next piece is added. */
  private joined = Buffer.alloc(0);
  private length = 0;
  private raw = '';
  /** Until a message has begun or ended, stray pieces belong to the one that we joined in the middle of. */
  private isJoining = true;

  constructor(private readonly noise: NoiseWatch) {}

  /** Gives up the open message, if there is one. */
  interrupt(): void {
    if (this.count > 0) this.fail(missingSegment(), '');
  }

  add({ bytes, raw, isFirst, isLast, number, cycle = Infinity }: Piece): Message | null {
    if (isFirst) this.interrupt();
    else if (this.count === 0 || (number !== undefined && number !== this.count % cycle)) {
      if (!this.isJoining) this.fail(missingSegment(), raw);
      else this.isJoining = !isLast;
      // The telegram is over, so the next loss is another one.
      if (isLast) this.noise.closeStretch();
      return null;
    }
    this.isJoining = false;
    this.raw += raw;
    if (this.raw.length > 2 * LIMITS.telegramBytes) {
      this.fail(limitExceeded('telegramBytes'), '');
      return null;
    }
    const end = this.length + bytes.length;
    if (end > this.joined.length) this.joined = Buffer.concat([this.joined], 2 * end);
    this.joined.set(bytes, this.length);
    this.length = end;
    this.count++;
    if (!isLast) return null;
    const message = { bytes: this.joined.subarray(0, end), raw: this.raw };
    this.reset();
    return message;
  }

  private fail(error: DataError, raw: string): void {
    this.noise.broken(toFinding(error), Buffer.from(this.raw + raw, 'hex'));
    this.reset();
  }

  private reset(): void {
    this.count = this.length = 0;
    this.raw = '';
  }
}

const MBUS_DATA_AT = 9;
const MBUS_LAST_SEGMENT = 0x10;
const HDLC_MORE_SEGMENTS = 0x08;
const LLC_BYTES = 3;
const BLOCK = { tag: 0xe0, last: 0x80, lengthAt: 6 } as const;

/** E0 | control | number (2) | acknowledged (2) | length | bytes */
function blockIn({ bytes, raw }: Message): Piece | null {
  if (bytes[0] !== BLOCK.tag) return null;
  try {
    const reader = new AxdrReader(bytes, BLOCK.lengthAt);
    if (reader.length() !== bytes.length - reader.at) return null;
    const number = bytes.readUInt16BE(2) - 1;
    const isLast = (bytes.readUInt8(1) & BLOCK.last) !== 0;
    return { bytes: bytes.subarray(reader.at), raw, isFirst: number === 0, isLast, number };
  } catch (error) {
    if (error instanceof DataError) return null;
    throw error;
  }
}

export class Reassembly {
  private readonly segments: Joiner;
  private readonly blocks: Joiner;

  constructor(private readonly noise: NoiseWatch) {
    this.segments = new Joiner(noise);
    this.blocks = new Joiner(noise);
  }

  /** Bytes were lost, so pieces from before and after must not be joined: they may be of two telegrams. */
  interrupt(): void {
    this.segments.interrupt();
    this.blocks.interrupt();
  }

  addMbus(frame: Buffer): Message | null {
    const ci = frame[6] ?? 0;
    const number = ci & 0x0f;
    // The number has four bits, so a seventeenth segment is number 0 again.
    const isFirst = number === 0 && (this.segments.count === 0 || this.segments.count % 16 !== 0);
    if (isFirst) this.begin();
    const bytes = frame.subarray(MBUS_DATA_AT, frame.length - 2);
    const isLast = (ci & MBUS_LAST_SEGMENT) !== 0;
    return this.unblock(this.segments.add({ bytes, raw: frame.toString('hex'), isFirst, isLast, number, cycle: 16 }));
  }

  addHdlc(frame: Buffer): Message | null {
    const info = frame.subarray(hdlcHeaderLength(frame, 0, frame.length), -3);
    const hasLlc = info[0] === 0xe6 && (info[1] === 0xe7 || info[1] === 0xe6) && info[2] === 0;
    const isFirst = hasLlc || (this.segments.count === 0 && info[0] === BLOCK.tag && info[2] === 0 && info[4] === 0);
    const bytes = hasLlc ? info.subarray(LLC_BYTES) : info;
    if (hasLlc) this.begin();
    const isLast = (frame.readUInt8(1) & HDLC_MORE_SEGMENTS) === 0;
    return this.unblock(this.segments.add({ bytes, raw: frame.toString('hex'), isFirst, isLast }));
  }

  private begin(): void {
    this.segments.interrupt();
    if (this.blocks.count === 0) this.noise.closeStretch();
  }

  private unblock(message: Message | null): Message | null {
    const block = message && blockIn(message);
    if (!block) return message;
    if (block.isFirst) {
      this.blocks.interrupt();
      this.noise.closeStretch();
    }
    return this.blocks.add(block);
  }
}
