import { isAscii, isUtf8, transcode } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { asBinary } from './bytes';
import { DataError } from './findings';
import { enforceLimit } from './limits';

/** By byte-order mark, else by the zero bytes: a declared encoding outlives a file that was saved again. */
export function detectUtf16(bytes: Buffer): 'little-endian' | 'big-endian' | undefined {
  const [first, second, third, fourth] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'little-endian';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'big-endian';
  return undefined;
}

/** From this size on, Node keeps a Latin-1 or UTF-16 string outside the heap, but never one that it read as UTF-8. */
const LARGE_TEXT = 2 ** 20;
/** Bytes between two ASCII characters that have the shape of UTF-8, in a text that was read as Latin-1. */
const UTF8_RUN =
  /(?<![\x80-\xff])(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}){1,999}(?![\x80-\xff])/g;

/** UTF-8, or Latin-1, or both in one file: a log or an export gathers text from programs that disagree. */
export function decodeEightBit(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (!isUtf8(bytes))
    return bytes.toString('latin1').replace(UTF8_RUN, (run) => storedText(Buffer.from(run, 'latin1')));
  return bytes.length < LARGE_TEXT ? bytes.toString() : transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
}

/** The first spot from `least` on where a cut does not change what `decodeEightBit` reads. */
export function findCharacterBoundary(bytes: Buffer, least: number): number {
  const farthest = Math.min(bytes.length, least + 4096);
  for (let at = least; at < farthest; at++) if ((bytes[at] ?? 0) < 0x80) return at;
  let at = farthest;
  while (at < farthest + 3 && (bytes[at] ?? 0) >> 6 === 0b10) at++;
  return at;
}

function checkSource(input: unknown): string | Buffer {
  const source = typeof input === 'string' ? input : asBinary(input);
  if (source === null) throw new DataError('bad-input', 'Expected text, or the bytes of a text file.');
  enforceLimit('documentBytes', source.length);
  return source;
}

function withoutByteOrderMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

function* decodeSlices(bytes: Buffer, size: number): Generator<string, void> {
  const byteOrder = detectUtf16(bytes);
  const utf16 = new StringDecoder('utf16le');
  for (let at = 0, end; at < bytes.length; at = end) {
    end = byteOrder ? at + size : findCharacterBoundary(bytes, at + size);
    const slice = bytes.subarray(at, end);
    if (!byteOrder) yield decodeEightBit(slice);
    else if (byteOrder === 'little-endian') yield utf16.write(slice);
    else yield utf16.write(Buffer.from(slice.subarray(0, slice.length & ~1)).swap16());
  }
}

/** A string, or a file's bytes in UTF-8, UTF-16 or Latin-1, as pieces of text. `size` must be even. */
export function* textSlices(input: unknown, size: number): Generator<string, void> {
  const source = checkSource(input);
  if (typeof source === 'string') {
    const text = withoutByteOrderMark(source);
    for (let at = 0, end; at < text.length; at = end) {
      // A surrogate pair stays together.
      end = at + size + Number((text.codePointAt(at + size - 1) ?? 0) > 0xffff);
      yield text.slice(at, end);
    }
    return;
  }
  let isFirst = true;
  for (const slice of decodeSlices(source, size)) {
    yield isFirst ? withoutByteOrderMark(slice) : slice;
    isFirst = false;
  }
}

/** Likewise in one piece. */
export function toText(input: unknown): string {
  const source = checkSource(input);
  if (typeof source === 'string') return withoutByteOrderMark(source);
  return detectUtf16(source) ? [...textSlices(source, 2 ** 30)].join('') : withoutByteOrderMark(decodeEightBit(source));
}

const HEAD_BYTES = 64 * 1024;

/** The start of a text, for telling what it is. */
export function textHead(source: string | Buffer): string {
  if (typeof source === 'string' || source.length <= HEAD_BYTES) return toText(source).slice(0, HEAD_BYTES);
  return toText(source.subarray(0, findCharacterBoundary(source, HEAD_BYTES)));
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
export function findPadding(bytes: Buffer, start: number, fieldEnd: number): number {
  let end = fieldEnd;
  // Four at a time, since most of a BSM's snapshot is padding.
  while (
    end - 4 >= start &&
    ((bytes[end - 1] ?? 1) | (bytes[end - 2] ?? 1) | (bytes[end - 3] ?? 1) | (bytes[end - 4] ?? 1)) === 0
  )
    end -= 4;
  while (end > start && bytes[end - 1] === 0) end--;
  return end;
}

export function withoutPadding(bytes: Buffer): Buffer {
  return bytes.subarray(0, findPadding(bytes, 0, bytes.length));
}
