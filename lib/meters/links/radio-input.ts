// The radio frames in a message that is no piece of a byte stream: a whole frame, or what a receiver's program prints.
import { binaryOf } from '../../core/bytes';
import { decodeBase64, decodeHex } from '../../core/encodings';
import { LIMITS } from '../../core/limits';
import { isArray } from '../../core/objects';
import { toText } from '../../core/text';
import { DumpReader } from '../stream/dump-reader';
import { holdsIm871a } from './im871a';
import { otherReceiverAt } from './other-receivers';
import { frameIn, wholeFrame, type Reception } from './radio-frame';
import { framesInEvent, ReceiverText } from './receiver-text';

/** Twice the longest frame with its CRCs, so that two that were joined are still named. */
const LONGEST_MESSAGE = 580;
const [SHORTEST_TEXT, LONGEST_TEXT] = [15, 6 * LONGEST_MESSAGE];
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

/** One frame as hex, base64 or any dump, or a CUL's line. */
function messageWritten(text: string): Reception | undefined {
  if (text.length < SHORTEST_TEXT || text.length > LONGEST_TEXT) return undefined;
  const bytes = decodeHex(text) ?? decodeBase64(text) ?? new DumpReader().read(`${text}\n`).bytes;
  return messageIn(bytes) ?? (text.startsWith('b') ? messageIn(Buffer.from(text)) : undefined);
}

/** One frame, or one a line. Once a line is a sound frame, the others are taken for frames too, however damaged. */
function messagesIn(text: string): Reception[] | undefined {
  const whole = messageWritten(text.trim());
  if (whole && !whole.problem) return [whole];
  const each: Reception[] = [];
  let isList = false;
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    if (line.startsWith('#')) continue;
    const message: Reception | undefined =
      messageWritten(line.trimEnd()) ?? (isList ? wholeFrame(decodeHex(line) ?? Buffer.alloc(0)) : undefined);
    if (!message) return whole && [whole];
    isList ||= !message.problem;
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
