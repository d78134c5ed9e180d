// JSON.parse will not do for signed data: it rounds numbers, lets a repeated name win, and cannot say where a value ends.
import { DataError, quote } from './findings';
import { enforceHeapLimit } from './host-memory';
import { limitExceeded, LIMITS } from './limits';

export type Json = string | number | boolean | null | Json[] | JsonObject;
export interface JsonObject {
  [name: string]: Json | undefined;
}

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
// Leading zeros are no JSON, but meters pad their values with them.
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:u([0-9a-fA-F]{4})|(.?))/gs;
const ESCAPED: Partial<Record<string, string>> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  '/': '/',
  '\\': '\\',
  '"': '"',
};
const LITERALS = new Map(
  [true, false, null].map((value) => [String(value).charCodeAt(0), { value, word: String(value) }]),
);
/** A value costs far more memory than its text. Real documents have one in 18 characters or fewer. */
const FREE_VALUES = 500_000;
const CHARACTERS_FOR_A_VALUE = 16;
const VALUES_BETWEEN_HEAP_CHECKS = 2 ** 16;

/** Records repeat the same few names and codes. Sharing them spares memory, and so the work of collecting it. */
const SHARED = new Array<string>(2048).fill('');
/** V8 copies a slice up to this length. A longer one would keep its whole document alive. */
const LONGEST_SHARED = 12;

function sharedSlice(text: string, start: number, end: number, hash: number): string {
  const known = SHARED[hash] ?? '';
  let isSame = known.length === end - start;
  for (let index = 0; isSame && index < known.length; index++)
    isSame = known.charCodeAt(index) === text.charCodeAt(start + index);
  return isSame ? known : (SHARED[hash] = text.slice(start, end));
}

export class JsonReader {
  private readonly end: number;
  private valuesLeft: number;

  /** A number is kept as its text if a float would change it, and always under the names in `exactNames`. */
  constructor(
    private readonly text: string,
    public at: number,
    private readonly limit: 'recordBytes' | 'documentBytes',
    private readonly exactNames?: ReadonlySet<string>,
  ) {
    this.end = Math.min(text.length, at + LIMITS[limit]);
    this.valuesLeft = Math.max(FREE_VALUES, Math.ceil((this.end - at) / CHARACTERS_FOR_A_VALUE));
  }

  /** Moves past white space and gives the next character's code; NaN at the end. */
  peek(): number {
    const { text } = this;
    let code = text.charCodeAt(this.at);
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) code = text.charCodeAt(++this.at);
    return code;
  }

  object(depth = 1): JsonObject {
    if (depth > LIMITS.nesting) throw limitExceeded('nesting');
    this.expect(OPEN_OBJECT);
    const object: JsonObject = {};
    if (this.accept(CLOSE_OBJECT)) return object;
    do {
      if (this.peek() !== QUOTE || this.at >= this.end) throw this.unexpected();
      const name = this.string();
      if (Object.hasOwn(object, name)) {
        const message = `The name ${quote(name)} occurs twice in one JSON object, so readers could disagree on its value.`;
        throw new DataError('duplicate-name', message);
      }
      this.expect(COLON);
      const value = this.value(depth, name);
      if (name !== '__proto__') object[name] = value;
      else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
    } while (this.accept(COMMA));
    this.expect(CLOSE_OBJECT);
    return object;
  }

  value(depth = 0, name = ''): Json {
    const code = this.peek();
    if (this.at >= this.end) throw this.unexpected();
    if (--this.valuesLeft < 0)
      throw new DataError('limit-exceeded', 'The JSON holds far more values than any receipt of its size.');
    if (this.valuesLeft % VALUES_BETWEEN_HEAP_CHECKS === 0) enforceHeapLimit();
    if (code === QUOTE) return this.string();
    if (code === OPEN_OBJECT) return this.object(depth + 1);
    if (code === OPEN_ARRAY) return this.array(depth + 1);
    const literal = LITERALS.get(code);
    if (literal && this.text.startsWith(literal.word, this.at)) {
      this.at += literal.word.length;
      return literal.value;
    }
    NUMBER.lastIndex = this.at;
    if (NUMBER.test(this.text)) {
      const written = this.text.slice(this.at, (this.at = NUMBER.lastIndex));
      if (this.exactNames?.has(name)) return written;
      const value = Number(written);
      // Outside signed text, 1.0 is simply how some tools write 1.
      const isSame = String(value) === (this.exactNames ? written : written.replace(/\.0+$/, ''));
      return isSame ? value : written;
    }
    throw this.unexpected();
  }

  unexpected(): DataError {
    if (this.at >= this.end && this.end < this.text.length) return limitExceeded(this.limit);
    const where = this.at < this.end ? `at ${quote(this.text.slice(this.at, this.at + 20))}` : 'where it breaks off';
    return new DataError('json-malformed', `The JSON is not well-formed ${where}. It may have been cut or edited.`);
  }

  private array(depth: number): Json[] {
    if (depth > LIMITS.nesting) throw limitExceeded('nesting');
    this.at++;
    const items: Json[] = [];
    if (this.accept(CLOSE_ARRAY)) return items;
    do items.push(this.value(depth));
    while (this.accept(COMMA));
    this.expect(CLOSE_ARRAY);
    // A copy has no spare capacity, which adds up over a large document.
    return items.slice();
  }

  /** From its opening quote. */
  private string(): string {
    const { text } = this;
    const start = ++this.at;
    const end = Math.min(this.end, start + LONGEST_SHARED + 1);
    let hash = 0;
    for (let at = start; at < end; at++) {
      const code = text.charCodeAt(at);
      if (code === BACKSLASH) break;
      if (code === QUOTE) {
        this.at = at + 1;
        return sharedSlice(text, start, at, hash);
      }
      hash = (hash * 31 + code) & (SHARED.length - 1);
    }
    return this.longString();
  }

  /** A native search for the closing quote is many times faster than a loop. */
  private longString(): string {
    const { text, end, at: start } = this;
    for (let at = text.indexOf('"', start); at >= 0 && at < end; at = text.indexOf('"', at + 1)) {
      let backslashes = 0;
      while (text.charCodeAt(at - backslashes - 1) === BACKSLASH) backslashes++;
      if (backslashes % 2 === 1) continue;
      const written = text.slice(start, at);
      const content = written.includes('\\') ? this.unescape(written) : written;
      this.at = at + 1;
      return content;
    }
    this.at = end;
    throw this.unexpected();
  }

  private unescape(written: string): string {
    return written.replace(ESCAPE, (_, hex: string | undefined, letter: string) => {
      const character = hex === undefined ? ESCAPED[letter] : String.fromCharCode(parseInt(hex, 16));
      if (character === undefined) throw this.unexpected();
      return character;
    });
  }

  private accept(code: number): boolean {
    if (this.peek() !== code || this.at >= this.end) return false;
    this.at++;
    return true;
  }

  private expect(code: number): void {
    if (!this.accept(code)) throw this.unexpected();
  }
}

export function parseJson(text: string): Json {
  const reader = new JsonReader(text, 0, 'documentBytes');
  const value = reader.value();
  if (!Number.isNaN(reader.peek())) throw reader.unexpected();
  return value;
}

export function looksLikeJson(text: string): boolean {
  return /^\s*[{["]/.test(text);
}

/** A string or number as text; null for anything else. */
export function scalarText(value: unknown): string | null {
  return typeof value === 'string' ? value : typeof value === 'number' ? String(value) : null;
}
