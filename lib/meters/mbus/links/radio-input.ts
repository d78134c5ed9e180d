// The radio frames in a message that is no piece of a byte stream: a whole frame, or what a receiver's program prints.
import { asBinary } from '../../../core/bytes';
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { enforceLimit, LIMITS } from '../../../core/limits';
import { isArray } from '../../../core/objects';
import { toText } from '../../../core/text';
import { DumpReader } from '../../input/dump-reader';
import { holdsBinary } from '../../input/input-forms';
import { holdsIm871a } from './im871a';
import { otherReceiverAt } from './other-receivers';
import { frameIn, wholeFrame, type Reception } from './radio-frame';
import { framesInEvent, isReceiversText, ReceiverText } from './receiver-text';

/** Twice the longest frame with its CRCs, so that two that were joined are still named. */
const LONGEST_MESSAGE = 580;
const SHORTEST_TEXT = 15;
const LONGEST_TEXT = 6 * LONGEST_MESSAGE;
const UTF_16_MARKS = [0xfffe, 0xfeff];

/** Null for bytes with a control character that no program prints. */
function printedText(bytes: Buffer): string | null {
  if (bytes.length > 32 && UTF_16_MARKS.includes(((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0))) return toText(bytes);
  return holdsBinary(bytes) ? null : bytes.toString();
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
  let lines = 0;
  for (const [line] of text.matchAll(/\S[^\r\n]*/g)) {
    enforceLimit('documentRecords', ++lines);
    if (line.startsWith('#')) continue;
    const message: Reception | undefined =
      messageWritten(line.trimEnd()) ?? (isList ? wholeFrame(decodeHex(line) ?? Buffer.alloc(0)) : undefined);
    if (!message) return whole && [whole];
    isList ||= !message.problem;
    each.push(message);
  }
  return each.length > 0 ? each : undefined;
}

function framesInEvents(input: unknown): Reception[] | undefined {
  const events = (isArray(input) ? input : [input]).map(framesInEvent);
  return events.every((frames) => frames !== undefined) ? events.flat() : undefined;
}

function wholeMessages(source: string | Buffer, text: string | null): Reception[] | undefined {
  const message = typeof source === 'string' ? undefined : messageIn(source);
  if (message) return [message];
  return text === null || isReceiversText(text) ? undefined : messagesIn(text);
}

export class RadioInput {
  readonly printed = new ReceiverText();

  /** Undefined for input that belongs to the byte stream. What a begun frame or line awaits is no message of its own. */
  framesIn(input: unknown, isInsideFrame: boolean): Iterable<Reception> | undefined {
    const source = typeof input === 'string' ? input : asBinary(input);
    if (source === null) return framesInEvents(input);
    if (source.length > LIMITS.documentBytes) return undefined;
    const text = typeof source === 'string' ? source : printedText(source);
    const isAwaited = isInsideFrame || (text !== null && this.printed.isWaiting);
    const messages = isAwaited ? undefined : wholeMessages(source, text);
    if (text !== null && !messages) return this.printed.read(text);
    this.printed.forget();
    return messages;
  }
}
