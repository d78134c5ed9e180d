// The bytes of a stream, in whichever form its pieces come: as they are, as base64, or written down as a dump.
import { toBytes } from '../../core/bytes';
import { decodeBase64 } from '../../core/encodings';
import { enforceLimit } from '../../core/limits';
import { DumpReader } from './dump-reader';

/** Fewer bytes than this may be chance. */
const LEAST_DUMP = 16;
/** Likewise on a stream that has carried anything else, such as a damaged telegram with its id in hex. */
const LEAST_LATE_DUMP = 32;
/** The base64 of a text telegram, which begins with a slash and a letter. */
const BASE64_TELEGRAM = /^L[0-3][\w+/-]{30}/;

/** Every binary telegram has one of these within its first bytes. */
export function holdsBinary(bytes: Buffer): boolean {
  for (const byte of bytes) {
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

  /** `isText` says that the telegrams are text themselves, so that a string may be a piece of one. */
  constructor(private readonly isText: boolean) {}

  /** Inside a frame, bytes are always taken as they are. */
  read(input: unknown, isInsideFrame: boolean): Buffer {
    if (typeof input !== 'string') return this.unlessDump(toBytes(input), isInsideFrame);
    enforceLimit('documentBytes', input.length);
    if (!this.isText) return this.dumpIn(input) ?? toBytes(input);
    const decoded = !isInsideFrame && BASE64_TELEGRAM.test(input) ? decodeBase64(input) : null;
    // A string that is no Latin-1 was decoded as UTF-8 on its way.
    return (
      decoded ?? this.unlessDump(Buffer.from(input, /[\u0100-\uffff]/.test(input) ? 'utf8' : 'latin1'), isInsideFrame)
    );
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
    return (this.isText && bytes[0] === 0x2f && this.count < this.enough) || holdsBinary(bytes);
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
