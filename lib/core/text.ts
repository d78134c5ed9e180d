import { isUtf8 } from 'node:buffer';
import { binaryOf } from './bytes';
import { DataError } from './findings';
import { enforceLimit } from './limits';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'latin1';

/** By byte-order mark, else by the zero bytes of UTF-16, else by validity: declarations outlive a re-saved file. */
export function detectEncoding(bytes: Buffer): TextEncoding {
  const [first, second, third, fourth] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'latin1';
}

function decode(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  if (encoding !== 'utf-16be') return bytes.toString(encoding);
  return Buffer.from(bytes.subarray(0, bytes.length & ~1))
    .swap16()
    .toString('utf-16le');
}

/** A string, or a file's bytes in UTF-8, UTF-16 or Latin-1, as text without a byte-order mark. */
export function toText(input: unknown): string {
  const source = typeof input === 'string' ? input : binaryOf(input);
  if (source === null) throw new DataError('bad-input', 'Expected text, or the bytes of a text file.');
  enforceLimit('documentBytes', source.length);
  const text = typeof source === 'string' ? source : decode(source);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}
