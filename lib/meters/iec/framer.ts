// Finds text telegrams in a byte stream. Pushed: /ident, data, ! and perhaps a CRC. Readout: /ident, STX, data, ETX, BCC.
import type { Finding } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';
import type { TimeZone } from '../../core/time-zone';
import { Framer, type Stream } from '../framing/framer';
import { ETX, STX } from './checks';
import { IecReader, type Outline } from './reader';

const LINE_FEED = 0x0a;
const EXCLAMATION = 0x21;
const SLASH = 0x2f;
const BRACKET = 0x28;
const FIRST_LETTER = 0x41;
/** What 7E1 makes of these on a port that is set to 8N1. The other delimiters have even parity as they are. */
const SLASH_WITH_PARITY = 0xaf;
const STX_WITH_PARITY = 0x82;
const DELIMITERS = [SLASH, SLASH_WITH_PARITY, STX, STX_WITH_PARITY, ETX, EXCLAMATION];
const IS_DELIMITER = Uint8Array.from({ length: 256 }, (_, byte) => Number(DELIMITERS.includes(byte)));

const LONGEST_IDENT = 80;
/** A slash in a unit is followed by a closing bracket, and one in an ident that was cut off by another ident. */
const IDENT = /^\/([A-Za-z]{3}(?:[ "-'*-.0-~]|\/(?![A-Za-z]{3})|\([ -'*-~]*\))*)\r?\n$/;
const CRC_DIGITS = 4;
const TRAILER = /^(?:([0-9A-F]{4})|([0-9A-F]{0,3})[\r\n\0/])/i;

const CUT_SHORT: Finding = {
  code: 'frame-incomplete',
  message: 'A telegram broke off before its end. If this recurs, check the cable, and a change of speed on request.',
};

const isDelimiter = (byte: number | undefined): number => IS_DELIMITER[byte ?? 0] ?? 0;

/** Every byte of a stream passes through here, so it takes four a step. */
function findDelimiter(bytes: Buffer, start: number, end: number): number {
  let at = start;
  for (; at + 4 <= end; at += 4) {
    if (isDelimiter(bytes[at]) | isDelimiter(bytes[at + 1]) | isDelimiter(bytes[at + 2]) | isDelimiter(bytes[at + 3]))
      break;
  }
  while (at < end && !isDelimiter(bytes[at])) at++;
  return at;
}

export class IecFramer extends Framer {
  private at = 0;
  private open: (Outline & { start: number }) | undefined;
  private readonly reader: IecReader;

  constructor(stream: Stream, zone: TimeZone | undefined) {
    super(stream);
    this.reader = new IecReader(zone);
  }

  protected scan(): number {
    const { window, end } = this;
    let { at } = this;
    for (; at < end; at++) {
      at = findDelimiter(window, at, end);
      if (at === end) break;
      this.enforceLimit(at);
      if (!this.onDelimiter(at)) break;
    }
    this.at = at;
    this.enforceLimit(at);
    const needed = this.open?.start ?? at;
    this.skipTo(needed);
    return needed;
  }

  protected shifted(count: number): void {
    this.at -= count;
    if (this.open) this.open.start -= count;
  }

  private enforceLimit(position: number): void {
    const start = this.open?.start;
    if (start === undefined || position - start <= LIMITS.telegramBytes) return;
    this.noise.corrupt(limitExceeded('telegramBytes'), this.window.subarray(start, start + 1024));
    this.settled = start + LIMITS.telegramBytes;
    this.open = undefined;
  }

  /** False if it takes more bytes to tell what the delimiter means. */
  private onDelimiter(at: number): boolean {
    const { open, window } = this;
    const delimiter = (window[at] ?? 0) & 0x7f;
    if (delimiter === SLASH) return this.onSlash(at);
    if (!open) return true;
    if (open.checksum === 'bcc') return delimiter !== ETX || this.close(at + 1, 1);
    if (delimiter === EXCLAMATION) return this.onExclamation(at + 1, open);
    // Before STX may stand the echo of the reader's reply, and litter from the change of speed.
    if (delimiter === STX && !window.subarray(open.start + open.dataAt, at).includes(BRACKET)) {
      open.checksum = 'bcc';
      open.dataAt = at + 1 - open.start;
    }
    return true;
  }

  private textAt(start: number, end: number, hasParityBits: boolean): string {
    // Decoding as ASCII drops the parity bits.
    return this.window.toString(hasParityBits ? 'ascii' : 'latin1', start, end);
  }

  private onSlash(start: number): boolean {
    const line = this.window.subarray(start, Math.min(this.end, start + LONGEST_IDENT));
    // An ident begins with a letter. Waiting for its line end would hold up a frame of another family.
    if (((line[1] ?? FIRST_LETTER) & 0x7f) < FIRST_LETTER) return true;
    const length = line.indexOf(LINE_FEED) + 1;
    if (length === 0) return line.length === LONGEST_IDENT;
    const hasParityBits = line[0] === SLASH_WITH_PARITY;
    const ident = IDENT.exec(this.textAt(start, start + length, hasParityBits))?.[1];
    if (ident === undefined) return true;
    if (this.open) this.noise.broken(CUT_SHORT, this.window.subarray(this.open.start, start));
    else {
      this.skipTo(start);
      // The text in another family's frame may look like an ident.
      if (this.stream.next.isInsideSureFrame?.()) return true;
    }
    this.settled = start;
    this.open = { start, ident, hasParityBits, dataAt: length, checksum: null };
    return true;
  }

  private onExclamation(checkAt: number, open: Outline): boolean {
    const trailer = this.textAt(checkAt, Math.min(this.end, checkAt + CRC_DIGITS), open.hasParityBits);
    const match = TRAILER.exec(trailer);
    if (!match) return !/^[0-9A-F]*$/i.test(trailer);
    const digits = (match[1] ?? match[2] ?? '').length;
    if (digits > 0) open.checksum = 'crc';
    return this.close(checkAt, digits);
  }

  /** The check's own bytes are scanned again: after a cut, they are the next telegram's start. */
  private close(checkAt: number, checkBytes: number): boolean {
    const { open, noise } = this;
    const end = checkAt + checkBytes;
    if (!open || end > this.end) return false;
    this.open = undefined;
    this.settled = end;
    const wire = this.window.subarray(open.start, end);
    const record = this.reader.read(wire, open, checkAt - open.start);
    if (record.reason && wire.includes('\ufffd')) noise.corrupt(record.reason, wire);
    else {
      noise.closeGap();
      noise.closeStretch();
      this.stream.emit(record);
    }
    return true;
  }
}
