// The bytes of a stream, in whichever form its pieces come: as they are, as base64, or written down as a dump.
import { Buffer } from 'node:buffer';
import { toBytes } from '../../core/bytes';
import { decodeBase64 } from '../../core/encodings';
import { enforceLimit, LIMITS } from '../../core/limits';
import { DumpReader } from './dump-reader';

/** Fewer bytes than this may be chance. */
const LEAST_DUMP = 16;
/** Likewise on a stream that has carried anything else, such as a damaged telegram with its id in hex. */
const LEAST_LATE_DUMP = 32;
/** Hex digits alone are a dump. */
const BASE64_START = /^(?![\da-f-]{32})[\w+/-]{32}/i;

export interface ExpectedInput {
  /** The telegrams are text themselves, so that a string may be a piece of one. */
  isText: boolean;
  /** The bytes with which such a telegram begins. */
  firstBytes: readonly number[];
  isOwn(sample: Buffer): boolean;
}

/** Every binary telegram has one of these within its first bytes. */
export function holdsBinary(bytes: Buffer): boolean {
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte < 0x09 || (byte > 0x0d && byte < 0x1b)) return true;
  }
  return false;
}

export class InputForms {
  private dump: DumpReader | undefined;
  /** How many bytes the dump has given. Until there are enough to be sure, they wait in `held`. */
  private count = 0;
  private held: Buffer[] = [];
  private enough = LEAST_DUMP;
  /** The frame that is open came as base64. */
  private isBase64 = false;

  constructor(private readonly expected: ExpectedInput) {}

  /** Inside a frame, bytes are always taken as they are. */
  read(input: unknown, isInsideFrame: boolean): Buffer {
    if (typeof input !== 'string') {
      const isPlain = Buffer.isBuffer(input) && input.length <= LIMITS.documentBytes;
      return this.unlessDump(isPlain ? input : toBytes(input), isInsideFrame);
    }
    enforceLimit('documentBytes', input.length);
    if (!this.expected.isText) return this.dumpIn(input) ?? toBytes(input);
    const decoded = this.base64In(input, isInsideFrame);
    // A string that is no Latin-1 was decoded as UTF-8 on its way.
    return (
      decoded ?? this.unlessDump(Buffer.from(input, /[\u0100-\uffff]/.test(input) ? 'utf8' : 'latin1'), isInsideFrame)
    );
  }

  private base64In(text: string, isInsideFrame: boolean): Buffer | null {
    const decoded = (isInsideFrame ? this.isBase64 : BASE64_START.test(text)) ? decodeBase64(text) : null;
    this.isBase64 = decoded !== null && (isInsideFrame || this.expected.isOwn(decoded.subarray(0, 1024)));
    return this.isBase64 ? decoded : null;
  }

  private unlessDump(bytes: Buffer, isInsideFrame: boolean): Buffer {
    const mayBeDump = (this.dump !== undefined || !isInsideFrame) && !this.opensTelegram(bytes);
    if (!mayBeDump) this.forget();
    const dumped = mayBeDump ? this.dumpIn(bytes.toString('latin1')) : undefined;
    if (!dumped) return bytes;
    if (this.count < this.enough) {
      if (dumped.length > 0) this.held.push(dumped);
      return bytes;
    }
    return Buffer.concat([...this.held.splice(0), dumped]);
  }

  private opensTelegram(bytes: Buffer): boolean {
    return (
      (this.expected.isText && this.expected.firstBytes.includes(bytes[0] ?? -1) && this.count < this.enough) ||
      holdsBinary(bytes)
    );
  }

  /** A paste may have a line of prose with it. */
  private dumpIn(text: string): Buffer | undefined {
    const { bytes, foreign } = (this.dump ??= new DumpReader()).read(text);
    if (foreign > 0 && (bytes.length < LEAST_DUMP || 2 * foreign > bytes.length)) {
      this.forget();
      return undefined;
    }
    this.count += bytes.length;
    return bytes;
  }

  private forget(): void {
    this.enough = LEAST_LATE_DUMP;
    if (this.dump) {
      this.dump = undefined;
      this.count = 0;
      this.held = [];
    }
  }
}
