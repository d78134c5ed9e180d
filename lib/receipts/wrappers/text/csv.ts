// CSV, as spreadsheets and backends export it.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { LIMITS } from '../../../core/limits';
import type { Work } from '../../../core/turns';
import { RECORD_START } from '../../formats';
import { toSearch, type Part, type Wrapping } from '../part';
import { readHeading, rowToObject, type Column } from './columns';
import { searchText } from './running';
import { looksLikeSql } from './sql';

const DELIMITERS = [';', '\t', ','];
/** A title, a `sep=` line or empty rows may stand above the headings. */
const HEAD = { lines: 20, characters: 8192 };
const BATCH = 160 * 1024;
const LONGEST_BATCH = 3 * LIMITS.recordBytes;
const DOUBLED_QUOTES = /[{=]\s?""\w/;

interface Layout {
  delimiter: string;
  columns: (Column | undefined)[];
  /** Where the rows begin. */
  start: number;
}

function parseRows(text: string, delimiter: string): { record: string[]; raw: string }[] | undefined {
  const { parse, CsvError } = createRequire(__filename)('csv-parse/sync') as typeof Csv;
  const lenient = { relax_quotes: true, relax_column_count: true, skip_empty_lines: true, ltrim: true };
  try {
    return parse(text, { delimiter, record_delimiter: ['\r\n', '\n', '\r'], raw: true, ...lenient }) as never;
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

/** A record that nobody put in quotes falls apart at its own commas or semicolons. */
function hasFallenApart(cells: readonly string[], raw: string, { columns }: Layout): boolean {
  if (DOUBLED_QUOTES.test(raw)) return false;
  const countRecords = (text: string): number => text.split(RECORD_START).length;
  return cells.findLastIndex(Boolean) >= columns.length || countRecords(raw) > countRecords(cells.join('\0'));
}

function findLayoutByHeadings(head: string): Layout | undefined {
  let start = 0;
  for (const line of head.split(/(?<=\r|\n)(?!\n)/, HEAD.lines + 1).slice(0, -1)) {
    start += line.length;
    // Data has begun, or this is a log.
    if (/[{|]/.test(line)) return undefined;
    const delimiter = DELIMITERS.find(
      (candidate) => line.split(candidate).some(readHeading) && line.includes(candidate),
    );
    if (delimiter === undefined) continue;
    return { delimiter, columns: parseRows(line, delimiter)?.[0]?.record.map(readHeading) ?? [], start };
  }
  return undefined;
}

function findLayoutByQuotes(text: string): Layout | undefined {
  const at = text.search(DOUBLED_QUOTES);
  if (at < 0) return undefined;
  const beforeCell = text.charAt(text.lastIndexOf('"', at) - 1);
  const afterCell = /[^"]"([;\t,])/.exec(text.slice(at, at + HEAD.characters))?.[1];
  return { delimiter: DELIMITERS.includes(beforeCell) ? beforeCell : (afterCell ?? ','), columns: [], start: 0 };
}

/** Rows are parsed in batches, which end at a line that leaves no quote open. */
function batchEnd(text: string, start: number): number {
  const most = Math.min(text.length, start + LONGEST_BATCH);
  let isQuoted = false;
  for (let at = start; at < most; at++) {
    if (text[at] === '"') isQuoted = !isQuoted;
    else if (text[at] === '\n' && !isQuoted && at - start >= BATCH) return at;
  }
  const lastLine = most < text.length ? text.slice(start, most).lastIndexOf('\n') : 0;
  return lastLine > 0 ? start + lastLine : most;
}

function* openBatch(batch: string, layout: Layout, wrapping: Wrapping): Work<Part> {
  const rows = parseRows(batch, layout.delimiter);
  if (!rows) {
    // One row that is cut off must not spoil the others.
    const lines = batch.split('\n');
    if (lines.length === 1) yield* searchText(batch, wrapping);
    else for (const line of lines) yield* openBatch(line, layout, wrapping);
  }
  for (const { record, raw } of rows ?? []) {
    const cells = record.map((cell) => cell.trim());
    if (hasFallenApart(cells, raw, layout)) yield* searchText(raw, wrapping);
    else yield toSearch(rowToObject(cells, layout.columns), wrapping);
  }
  yield null;
}

function* openRows(slices: Iterable<string>, layout: Layout, wrapping: Wrapping): Work<Part> {
  let text = '';
  let at = layout.start;
  function* readBatches(keptBack: number): Work<Part> {
    while (text.length - at > keptBack) yield* openBatch(text.slice(at, (at = batchEnd(text, at))), layout, wrapping);
  }
  for (const slice of slices) {
    if (text === '') yield* searchText(slice.slice(0, at), wrapping);
    else {
      text = text.slice(at);
      at = 0;
    }
    text += slice;
    yield* readBatches(LONGEST_BATCH);
  }
  yield* readBatches(0);
}

/** For a long file, without decoding all of it. */
export function hasQuotedRecord(bytes: Buffer): boolean {
  return ['{""', '{ ""', 'format=""', 'encoding=""'].some((pattern) => bytes.includes(pattern));
}

/** Of a long file, `text` is only the start, and `slices` give all of it. */
export function openTable(text: string, wrapping: Wrapping, slices: Iterable<string> = [text]): Work<Part> | undefined {
  const head = text.slice(0, HEAD.characters);
  // JSON may have a table in a string, and SQL names columns, but neither is CSV.
  if (/^\s*[{[]/.test(text) || looksLikeSql(head)) return undefined;
  const layout = findLayoutByHeadings(head) ?? findLayoutByQuotes(text);
  return layout && openRows(slices, layout, wrapping);
}
