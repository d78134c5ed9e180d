import { isAscii, isUtf8, transcode } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { binaryOf } from './bytes';
import { DataError } from './findings';
import { enforceLimit } from './limits';

type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'latin1';

/** In pieces that end between two characters, with an empty yield after each so that the caller can take turns. */
function* eightBitEncoding(bytes: Buffer, size: number): Generator<string, TextEncoding> {
  // ASCII is read fastest as Latin-1.
  let encoding: TextEncoding = 'latin1';
  for (let at = 0, end; at < bytes.length; at = end) {
    for (end = at + size; end < at + size + 3 && (bytes[end] ?? 0) >> 6 === 0b10;) end++;
    const piece = bytes.subarray(at, end);
    if (!isUtf8(piece)) return 'latin1';
    if (!isAscii(piece)) encoding = 'utf-8';
    if (end < bytes.length) yield '';
  }
  return encoding;
}

/** By byte-order mark, else by the zero bytes of UTF-16, else by validity: declarations outlive a re-saved file. */
function* detectEncoding(bytes: Buffer, size: number): Generator<string, TextEncoding> {
  const [first, second, third, fourth] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'utf-16be';
  return yield* eightBitEncoding(bytes, size);
}

function sourceOf(input: unknown): string | Buffer {
  const source = typeof input === 'string' ? input : binaryOf(input);
  if (source === null) throw new DataError('bad-input', 'Expected text, or the bytes of a text file.');
  enforceLimit('documentBytes', source.length);
  return source;
}

function withoutMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** A string, or a file's bytes in UTF-8, UTF-16 or Latin-1, as pieces of text. `size` must be even. */
export function* textSlices(input: unknown, size: number): Generator<string, void> {
  const source = sourceOf(input);
  if (typeof source === 'string') {
    const text = withoutMark(source);
    for (let at = 0; at < text.length; at += size) yield text.slice(at, at + size);
    return;
  }
  const encoding = yield* detectEncoding(source, size);
  const decoder = new StringDecoder(encoding === 'utf-16be' ? 'utf-16le' : encoding);
  for (let at = 0; at < source.length; at += size) {
    let bytes = source.subarray(at, at + size);
    if (encoding === 'utf-16be') bytes = Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16();
    yield at === 0 ? withoutMark(decoder.write(bytes)) : decoder.write(bytes);
  }
}

/** From this size on, Node keeps a Latin-1 or UTF-16 string outside the heap, but never one that it read as UTF-8. */
const LARGE_TEXT = 2 ** 20;

/** Likewise in one piece. */
export function toText(input: unknown): string {
  const source = sourceOf(input);
  if (typeof source === 'string') return withoutMark(source);
  if (!source[0] || !source[1] || !isUtf8(source)) return [...textSlices(source, 2 ** 30)].join('');
  if (source.length < LARGE_TEXT) return withoutMark(source.toString());
  return isAscii(source)
    ? source.toString('latin1')
    : withoutMark(transcode(source, 'utf8', 'utf16le').toString('utf16le'));
}

const HEAD_BYTES = 64 * 1024;

/** The start of a text, for telling what it is. */
export function textHead(source: string | Buffer): string {
  if (typeof source === 'string' || source.length <= HEAD_BYTES) return toText(source).slice(0, HEAD_BYTES);
  // Cutting a character in two would make the rest look like Latin-1.
  let end = HEAD_BYTES;
  while (end > HEAD_BYTES - 3 && (source[end] ?? 0) >> 6 === 0b10) end--;
  return toText(source.subarray(0, end));
}

/** Bytes that a meter stored without being told their encoding. */
export function storedText(bytes: Buffer, start = 0, end = bytes.length): string {
  let at = start;
  while (at < end && (bytes[at] ?? 0) < 0x80) at++;
  return bytes.toString(at < end && isUtf8(bytes.subarray(start, end)) ? 'utf-8' : 'latin1', start, end);
}

/** The Latin-1 bytes that `storedText` would turn into `text`; null if only its UTF-8 bytes do. */
export function latin1Alternative(text: string): Buffer | null {
  if (/[\u0100-\uffff]/.test(text)) return null;
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? null : bytes;
}

/** Where the zero bytes begin that fill a fixed-width field. */
export function paddingAt(bytes: Buffer, start: number, fieldEnd: number): number {
  let end = fieldEnd;
  while (end > start && bytes[end - 1] === 0) end--;
  return end;
}

export function withoutPadding(bytes: Buffer): Buffer {
  return bytes.subarray(0, paddingAt(bytes, 0, bytes.length));
}
