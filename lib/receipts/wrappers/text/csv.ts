// A table has no common layout. Its rows become objects, under the names that the protocols use where a heading has one.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { LIMITS } from '../../../core/limits';
import type { Work } from '../../../core/turns';
import { loose, type Part, type Place } from '../part';
import { inRunningText } from './running';

/** By the heading's letters and digits alone, in lower case. */
const COLUMNS: [RegExp, string][] = [
  [/^(?:signed(?:data|meterdata|metervalue|meteringvalue|value)|ocmf)$/, 'signedMeterData'],
  [/^(?:transaction|transaktions?|session)(?:id)?$/, 'transactionId'],
  [/^(?:context|kontext)$/, 'context'],
  [/^nature$/, 'nature'],
  [/^meteringstatus$/, 'MeteringStatus'],
  [/^(?:meter)?publickey(?:hex)?$|^(?:oe)?ffentlicherschl/, 'publicKey'],
  [/^meterstart$/, 'meterStart'],
  [/^meterstop$/, 'meterStop'],
];
const DELIMITERS = [';', '\t', ','];
/** A title, a `sep=` line or empty rows may stand above the headings. */
const HEAD = { lines: 20, characters: 8192 };
const BATCH = 160 * 1024;
const DOUBLED_QUOTES = /[{=]\s?""\w/;

interface Layout {
  delimiter: string;
  names: string[];
  /** Where the rows begin. */
  start: number;
}

function rowsIn(text: string, delimiter: string): { record: string[]; raw: string }[] | undefined {
  const { parse, CsvError } = createRequire(__filename)('csv-parse/sync') as typeof Csv;
  const lenient = { relax_quotes: true, relax_column_count: true, skip_empty_lines: true, ltrim: true };
  try {
    return parse(text, { delimiter, record_delimiter: ['\r\n', '\n', '\r'], raw: true, ...lenient }) as never;
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

function nameOf(heading: string): string | undefined {
  const letters = heading.toLowerCase().replace(/[^a-z0-9]/g, '');
  return COLUMNS.find(([pattern]) => pattern.test(letters))?.[1];
}

function byHeadings(head: string): Layout | undefined {
  let start = 0;
  for (const line of head.split(/(?<=\r|\n)(?!\n)/, HEAD.lines + 1).slice(0, -1)) {
    start += line.length;
    // Data has begun, or this is a log.
    if (/[{|]/.test(line)) return undefined;
    const delimiter = DELIMITERS.find((candidate) => line.split(candidate).some(nameOf) && line.includes(candidate));
    if (delimiter === undefined) continue;
    const known = rowsIn(line, delimiter)?.[0]?.record.map(nameOf) ?? [];
    const names = known.map((name, column) => (name && known.indexOf(name) === column ? name : `column${column}`));
    return { delimiter, names, start };
  }
  return undefined;
}

function byQuotes(text: string): Layout | undefined {
  const at = text.search(DOUBLED_QUOTES);
  if (at < 0) return undefined;
  const beforeCell = text.charAt(text.lastIndexOf('"', at) - 1);
  const afterCell = /[^"]"([;\t,])/.exec(text.slice(at, at + HEAD.characters))?.[1];
  return { delimiter: DELIMITERS.includes(beforeCell) ? beforeCell : (afterCell ?? ','), names: [], start: 0 };
}

/** Rows are parsed in batches, which end at a line that leaves no quote open. */
function batchEnd(text: string, start: number): number {
  const most = Math.min(text.length, start + 3 * LIMITS.recordBytes);
  let isQuoted = false;
  for (let at = start; at < most; at++) {
    if (text[at] === '"') isQuoted = !isQuoted;
    else if (text[at] === '\n' && !isQuoted && at - start >= BATCH) return at;
  }
  const lastLine = most < text.length ? text.slice(start, most).lastIndexOf('\n') : 0;
  return lastLine > 0 ? start + lastLine : most;
}

function* inBatch(batch: string, layout: Layout, place: Place): Work<Part> {
  const { delimiter, names } = layout;
  const rows = rowsIn(batch, delimiter);
  if (!rows) {
    // One row that is cut off must not spoil the others.
    const lines = batch.split('\n');
    if (lines.length === 1) yield* inRunningText(batch, place);
    else for (const line of lines) yield* inBatch(line, layout, place);
  }
  for (const { record, raw } of rows ?? []) {
    const cells = record.map((cell) => cell.trim());
    // A record that nobody put in quotes has fallen apart at its own commas or semicolons.
    if (cells.findLastIndex(Boolean) >= names.length && !DOUBLED_QUOTES.test(raw)) yield* inRunningText(raw, place);
    else yield loose(Object.fromEntries(cells.flatMap((cell, at) => (cell ? [[names[at] ?? at, cell]] : []))), place);
  }
  yield null;
}

function* inRows(text: string, layout: Layout, place: Place): Work<Part> {
  yield* inRunningText(text.slice(0, layout.start), place);
  for (let at = layout.start; at < text.length;)
    yield* inBatch(text.slice(at, (at = batchEnd(text, at))), layout, place);
}

export function inTable(text: string, place: Place): Work<Part> | undefined {
  // JSON may have a table in a string, but is none itself.
  if (/^\s*[{[]/.test(text)) return undefined;
  const layout = byHeadings(text.slice(0, HEAD.characters)) ?? byQuotes(text);
  return layout && inRows(text, layout, place);
}
