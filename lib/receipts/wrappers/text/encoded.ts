// Hex and base64, around a record or around another wrapper.
import { decodeHex } from '../../../core/encodings';
import { LIMITS } from '../../../core/limits';
import { toSearch, type Part, type Wrapping } from '../part';

/** No record is shorter once it is encoded, and few other words are as long. */
export const SHORTEST_ENCODED = 48;
const IS_DIGIT = Uint8Array.from({ length: 128 }, (_, code) => Number(/[A-Za-z0-9+/]/.test(String.fromCharCode(code))));

/** Where the next long word begins, else the text's length. It reads backwards, and so skips most of any other text. */
export function findEncoded(text: string, from: number): number {
  let start = from;
  while (start + SHORTEST_ENCODED <= text.length) {
    let at = start + SHORTEST_ENCODED - 1;
    while (at >= start && IS_DIGIT[text.charCodeAt(at)]) at--;
    if (at < start) return start;
    start = at + 1;
  }
  return text.length;
}

const WORD = /[\w+/-]*={0,2}/y;
const NEXT_LINE = /[ \t]*\r?\n[ \t]*([\w+/-]+={0,2})(?=[ \t]*(?:[\r\n"'<]|$))/y;
/** Lines that begin with this many equal characters are records of their own, not one that is wrapped. */
const OPENING = 6;
/** Nobody wraps text this wide, and no encoded record is this short. So a longer line ends its word. */
const WIDEST_WRAP = 200;
const AFTER_WHOLE_LINE = new RegExp(`\\n(?<=[^\\n]{${WIDEST_WRAP}}\\n)`);

/** The word that begins at `start`, with the lines that it is wrapped over, as in a mail. */
export function readEncoded(text: string, start: number): { bytes: Buffer; end: number } {
  WORD.lastIndex = start;
  const first = WORD.exec(text)?.[0] ?? '';
  let end = start + first.length;
  const mayBeWrapped = first.length < WIDEST_WRAP && first.length % 4 === 0;
  for (let line = first; mayBeWrapped && line.length === first.length && !line.endsWith('=');) {
    NEXT_LINE.lastIndex = end;
    line = NEXT_LINE.exec(text)?.[1] ?? '';
    if (line === '' || line.length > first.length || line.startsWith(first.slice(0, OPENING))) break;
    end = NEXT_LINE.lastIndex;
  }
  // Lenient, so that a record that was cut off is still seen, and rejected.
  const written = text.slice(start, end);
  // Databases export bytes as 0x… or \x….
  if (/[^0-9a-f]/i.test(first.replace(/^0?x/, ''))) return { bytes: Buffer.from(written, 'base64'), end };
  return { bytes: Buffer.from(written.replace(/^0?x|\s+/g, ''), 'hex'), end };
}

/** A text that is nothing but hex, perhaps in groups. */
export function openHexText(text: string, wrapping: Wrapping): Part[] | undefined {
  const opening = /^\s*((?:(?:0x)?[0-9a-f]{2}[\s:,-]*){8})/i.exec(text.slice(0, 1024))?.[1];
  if (opening === undefined || text.length > 3 * LIMITS.recordBytes) return undefined;
  const items = text
    .split(`\n${opening}`)
    .flatMap((item, index) => (index === 0 ? item : opening + item).split(AFTER_WHOLE_LINE))
    .map(decodeHex);
  return items.includes(null) ? undefined : items.map((bytes) => toSearch(bytes, wrapping));
}
