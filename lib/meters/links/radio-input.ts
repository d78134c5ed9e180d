// The radio frames in a message that is no piece of a byte stream: a whole frame, or what a receiver's program prints.
import { binaryOf } from '../../core/bytes';
import { decodeBase64, decodeHex } from '../../core/encodings';
import { LIMITS } from '../../core/limits';
import { isArray } from '../../core/objects';
import { toText } from '../../core/text';
import { holdsIm871a } from './im871a';
import { otherReceiverAt } from './other-receivers';
import { frameIn, type Reception } from './radio-frame';
import { framesInEvent, ReceiverText } from './receiver-text';

/** Twice the longest frame with its CRCs, so that two that were joined are still named. */
const LONGEST_MESSAGE = 580;
const UTF_16_MARKS = [0xfffe, 0xfeff];

/** Null for bytes with a control character that no program prints. */
function printedText(bytes: Buffer): string | null {
  if (bytes.length > 32 && UTF_16_MARKS.includes(bytes.readUInt16BE(0))) return toText(bytes);
  for (const byte of bytes) if (byte < 0x09 || (byte > 0x0d && byte < 0x1b)) return null;
  return bytes.toString();
}

function messageIn(bytes: Buffer | null): Reception | undefined {
  if (!bytes || bytes.length > LONGEST_MESSAGE) return undefined;
  const reception = frameIn(bytes);
  // A stick's stream that was joined just behind a header.
  if (reception) return reception.problem && holdsIm871a(bytes) ? undefined : reception;
  const problem = otherReceiverAt(bytes, 0);
  return problem && { frame: Buffer.alloc(0), wire: bytes, check: 'nobody', problem };
}

/** One frame as hex or base64, or one a line. */
function messagesIn(text: string): Reception[] | undefined {
  const inLine = (line: string): Reception | undefined =>
    line.length > 5 * LONGEST_MESSAGE
      ? undefined
      : (messageIn(decodeHex(line) ?? decodeBase64(line)) ??
        (line.startsWith('b') ? messageIn(Buffer.from(line)) : undefined));
  const whole = inLine(text.trim());
  if (whole && !whole.problem) return [whole];
  const each: Reception[] = [];
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    const message = inLine(line.trimEnd());
    if (!message) return whole && [whole];
    if (each.push(message) > LIMITS.documentRecords) break;
  }
  return each.length > 0 ? each : undefined;
}

export class RadioInput {
  private readonly printed = new ReceiverText();

  /** Undefined for input that belongs to the byte stream. What a begun frame or line awaits is no message of its own. */
  framesIn(input: unknown, isInsideFrame: boolean): Iterable<Reception> | undefined {
    const mayBeWhole = !isInsideFrame && !this.printed.isWaiting;
    const inText = (text: string): Iterable<Reception> | undefined =>
      (mayBeWhole ? messagesIn(text) : undefined) ?? this.printed.read(text);
    if (typeof input === 'string') return input.length > LIMITS.documentBytes ? undefined : inText(input);
    const bytes = binaryOf(input);
    if (!bytes) {
      const events = (isArray(input) ? input : [input]).map(framesInEvent);
      return events.every((frames) => frames !== undefined) ? events.flat() : undefined;
    }
    const text = bytes.length > LIMITS.documentBytes ? null : printedText(bytes);
    if (text === null) this.printed.forget();
    const message = isInsideFrame || this.printed.isWaiting ? undefined : messageIn(bytes);
    if (message) return [message];
    return text === null ? undefined : inText(text);
  }
}
