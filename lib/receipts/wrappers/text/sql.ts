// The rows of an SQL dump, with the dump's own escapes undone.
import { LIMITS } from '../../../core/limits';
import { endOfMatch } from '../../formats/receipt-format';
import { toSearch, type Part, type Wrapping } from '../part';
import { readHeading, rowToObject, type Column } from './columns';
import { findLineEnd, type Find } from './find';

const TABLE_AND_COLUMNS = /([\w.`"[\]]{1,200})\s{0,9}(?:\(([^()]{0,4000})\))?\s{0,99}/.source;
export const INSERT = new RegExp(`(?:INTO|into) ${TABLE_AND_COLUMNS}(?:VALUES|values)\\s{0,99}(?=\\()`);
export const COPY = new RegExp(`COPY ${TABLE_AND_COLUMNS}FROM stdin;\\r?\\n`);
/** A string outside any such statement, with one backslash more before its quotation marks than JSON has. */
export const ESCAPED_STRING = /'(?<=(?:^|[\s(,=])[bE]?')(?:[^'"\\\n]{0,200}|[^'\\\n]{0,4000}\\)\\"/;

const ESCAPES: Partial<Record<string, string>> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };
const UNQUOTED = /[\w\s.:+?-]*/y;
const AFTER_STRING = /\s*[,):]/y;
const NEXT_ROW = /\s*,\s*(?=\()/y;
const LONGEST_HEAD = 5000;
const MOST_CELLS = 4096;

export function looksLikeSql(text: string): boolean {
  return /^(?:CREATE TABLE|INSERT INTO|COPY) [^\n]*\(/im.test(text);
}

function undoBackslashes(written: string): string {
  return written.replace(/\\(.)/gs, (_, letter: string) => ESCAPES[letter] ?? letter);
}

/** The string that opens at `start`. Undefined if it never closes. */
function readString(text: string, start: number, hasEscapes: boolean): { content: string; end: number } | undefined {
  const quote = text.charAt(start);
  const doubled = quote + quote;
  for (let at = text.indexOf(quote, start + 1); at >= 0; at = text.indexOf(quote, at + 1)) {
    if (at - start > 3 * LIMITS.recordBytes) break;
    let backslashes = 0;
    while (hasEscapes && text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 1) continue;
    if (text.startsWith(doubled, at)) {
      at++;
      continue;
    }
    const written = text.slice(start + 1, at);
    const unescape = (match: string, letter?: string): string => (letter ? (ESCAPES[letter] ?? letter) : quote);
    const content = hasEscapes
      ? written.replace(new RegExp(`\\\\(.)|${doubled}`, 'gs'), unescape)
      : written.replaceAll(doubled, quote);
    return { content, end: at + 1 };
  }
  return undefined;
}

/**
 * In standard SQL a backslash is a character like any other. MySQL escapes with it, and shows itself by the backticks
 * around names, or by escaping every quotation mark. PostgreSQL does so in a string that is marked E'…'.
 */
function readValue(text: string, start: number, isMySql: boolean): ReturnType<typeof readString> {
  const isMarked = isMySql || text[start] === '"' || text[start - 1] === 'E';
  const plain = isMarked ? undefined : readString(text, start, false);
  const isPlain = plain && endOfMatch(AFTER_STRING, text, plain.end) && !/^[^"]*\\"/.test(plain.content);
  return isPlain ? plain : readString(text, start, true);
}

/** The row that opens at `start`. A cell is its strings, such as the argument of a function, or else its bare text. */
function readRow(text: string, start: number, isMySql: boolean): { cells: string[]; end: number } | undefined {
  const cells: string[] = [];
  let strings: string[] = [];
  let cellStart = start + 1;
  let depth = 0;
  for (let at = start; cells.length < MOST_CELLS && depth <= LIMITS.nesting;) {
    at = endOfMatch(UNQUOTED, text, at) ?? at;
    const sign = text[at];
    if (sign === "'" || sign === '"') {
      const string = readValue(text, at, isMySql);
      if (!string || strings.push(string.content) > MOST_CELLS) return undefined;
      at = string.end;
      continue;
    }
    if (sign !== '(' && sign !== ')' && sign !== ',') return undefined;
    if (sign !== '(' && depth === 1) {
      cells.push((strings.length > 0 ? strings.join('\n') : text.slice(cellStart, at).replace(/null/i, '')).trim());
      strings = [];
      cellStart = at + 1;
    }
    at++;
    if (sign !== ',') depth += sign === '(' ? 1 : -1;
    if (depth === 0) return { cells, end: at };
  }
  return undefined;
}

function readHead(pattern: RegExp, text: string, start: number) {
  const [head = ' ', table = '', names] = pattern.exec(text.slice(start, start + LONGEST_HEAD)) ?? [];
  const columns: (Column | undefined)[] = names?.split(',').map(readHeading) ?? [];
  return { rowsAt: start + head.length, columns, isMySql: table.includes('`') };
}

/** From a row that cannot be read, the text is searched like any other. */
export function readInsert(text: string, start: number, wrapping: Wrapping): Find {
  const { rowsAt, columns, isMySql } = readHead(INSERT, text, start);
  function* readRows(): Generator<{ cells: string[]; end: number }, void> {
    for (let at: number | undefined = rowsAt, row; at !== undefined && (row = readRow(text, at, isMySql));) {
      yield row;
      at = endOfMatch(NEXT_ROW, text, row.end);
    }
  }
  // The rows are read twice, so that they need not all be in memory.
  function* readParts(): Generator<Part, void> {
    for (const { cells } of readRows()) yield toSearch(rowToObject(cells, columns), wrapping);
  }
  let end = rowsAt;
  for (const row of readRows()) end = row.end;
  return { parts: readParts(), end, readUpTo: text[end] === ';' ? end : findLineEnd(text, end) };
}

/** PostgreSQL's text format: a row a line, cells split by tabs, \N for null, and a last line of \. */
export function readCopy(text: string, start: number, wrapping: Wrapping): Find {
  const { rowsAt, columns } = readHead(COPY, text, start);
  const lastLine = text.indexOf('\n\\.', rowsAt - 1);
  const end = lastLine < 0 ? text.length : lastLine;
  function* readParts(): Generator<Part, void> {
    for (let at = rowsAt; at < end;) {
      const line = text.slice(at, findLineEnd(text, at));
      const cells = line.split('\t', MOST_CELLS).map((cell) => undoBackslashes(cell.trim().replace(/^\\N$/, '')));
      yield toSearch(rowToObject(cells, columns), wrapping);
      at += line.length + 1;
    }
  }
  return { parts: readParts(), end };
}

/** One that is cut off ends with its line. */
export function readEscapedString(text: string, start: number, wrapping: Wrapping): Find {
  const string = readString(text, start, true);
  if (string && !text.slice(start, string.end).includes('\n'))
    return { parts: [toSearch(string.content, wrapping)], end: string.end };
  const end = Math.min(findLineEnd(text, start), start + 3 * LIMITS.recordBytes);
  return { parts: [toSearch(undoBackslashes(text.slice(start + 1, end)), wrapping)], end, readUpTo: string?.end };
}
