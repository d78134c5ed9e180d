// Cuts a text into rows of cells, a slice at a time.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { textSlices } from '../../core/text';
import { malformedFile } from '../errors';

export interface Row {
  cells: string[];
  /** Counted from 1. */
  line: number;
}

/** Null stands wherever the work may be interrupted. */
export type Rows = Iterable<Row | null>;

const SLICE = 32 * 1024;
/** Home Assistant writes ten years of hours into one line of 2.2 million characters. */
const LONGEST_LINE = 4 * 1024 * 1024;
const LONGEST_QUOTATION = 8 * SLICE;
const LINE_END = /\r\n|\r|\n/;

/** Undefined if the text ends inside a quoted cell. */
function parseQuoted(text: string, delimiter: string): string[][] | undefined {
  const { parse, CsvError } = createRequire(__filename)('csv-parse/sync') as typeof Csv;
  const lenient = { relax_quotes: true, relax_column_count: true, ltrim: delimiter !== '\t' };
  try {
    return parse(text, { delimiter, record_delimiter: ['\r\n', '\n', '\r'], ...lenient });
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

/** Where the last whole line ends. A CR at the very end may be half of a CRLF. */
function findLastLineEnd(slice: string): number {
  return Math.max(slice.lastIndexOf('\n'), slice.slice(0, -1).lastIndexOf('\r')) + 1;
}

/** `onProgress` is told the share of the text that has been read. */
export function* readRows(text: string | Buffer, delimiter: string, onProgress?: (share: number) => void): Rows {
  const quotedCell = new RegExp(`(?:^|[${delimiter}]) {0,8}"`, 'm');
  let line = 1;
  let pending = '';
  let done = 0;
  let openQuoteAt = Infinity;

  function* cut(lines: string): Generator<Row, boolean> {
    const hasQuotes = quotedCell.test(lines);
    // Splitting is ten times as fast as the parser, and most files quote nothing.
    const records = hasQuotes
      ? parseQuoted(lines, delimiter)
      : lines
          .split(LINE_END)
          .slice(0, -1)
          .map((record) => record.split(delimiter));
    for (const record of records ?? []) {
      yield { cells: record.map((cell) => cell.trim()), line };
      line += hasQuotes ? record.join().split(LINE_END).length : 1;
    }
    return records !== undefined;
  }

  /** The rows before the fault still come, since they may show that this is the right delimiter. */
  function* failAtOpenQuote(): Generator<Row, never> {
    const records = pending.split(LINE_END);
    const open = records.findIndex((record) => record.split('"').length % 2 === 0);
    if (open > 0) yield* cut(`${records.slice(0, open).join('\n')}\n`);
    throw malformedFile(`Line ${line}`, 'A quotation mark opens a cell and never closes it.');
  }

  for (const slice of textSlices(text, SLICE)) {
    const end = findLastLineEnd(slice);
    if (end > 0 && (yield* cut(pending + slice.slice(0, end)))) {
      pending = slice.slice(end);
      openQuoteAt = Infinity;
    } else {
      pending += slice;
      if (end > 0) openQuoteAt = Math.min(openQuoteAt, done);
    }
    if (done - openQuoteAt > LONGEST_QUOTATION) yield* failAtOpenQuote();
    if (pending.length > LONGEST_LINE) throw malformedFile(`Line ${line}`, 'It has over four million characters.');
    if (slice !== '') done += SLICE;
    onProgress?.(Math.min(1, done / text.length));
    yield null;
  }
  if (!(yield* cut(`${pending}\n`))) yield* failAtOpenQuote();
}
