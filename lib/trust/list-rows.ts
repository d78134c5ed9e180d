// Lists of keys as people paste or save them from a spreadsheet.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { SetupError } from '../core/findings';

/** Hex, perhaps in groups, or base64, at a length that no title has. */
const KEY_LIKE = /(?:[0-9a-f][ :-]?){32}|[a-z0-9+/]{40}|-----BEGIN/i;

const DELIMITERS = ['\t', ';', ','];

const KEY_TITLE =
  /(^|[,;\t])[\s"]*(public|öffentlicher|meter|zähler)?[ _-]?(key|schlüssel)( ?\(.*\))?[\s"]*([,;\t]|$)/i;

function splitLine(line: string): string[] {
  return line.split(/[,;\t]/.test(line) ? /[,;\t]/ : / +/).map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
}

function parseTable(lines: readonly string[], delimiter: string): string[][] {
  const { parse } = createRequire(__filename)('csv-parse/sync') as typeof Csv;
  try {
    const rows = parse(lines.join('\n'), { delimiter, relax_column_count: true, relax_quotes: true });
    return rows.map((cells) => cells.map((cell) => cell.trim()));
  } catch {
    // The parser's own message would quote a cell, which may be a secret.
    throw new SetupError('bad-setting', 'The key list has a quotation mark that is never closed.');
  }
}

/**
 * The header is the line that titles a column "key", else the last one without a digit above the first key. What
 * stands above it is skipped. Without a header, cells are split by comma, semicolon or tab, else by spaces. A bar ends
 * a line too, since a credential field holds no line breaks.
 */
export function parseRows(text: string): { header: string[]; rows: string[][] } {
  const lines = text
    .replace(/^\ufeff/, '')
    .split(/[\r\n|]+/)
    .filter((line) => /[\w"]/.test(line) && !/^\s*(#|"?sep=)/i.test(line));
  const firstKey = lines.findIndex((line) => KEY_LIKE.test(line));
  const above = lines.slice(0, firstKey < 0 ? undefined : firstKey);
  const titledAt = above.findLastIndex((line) => KEY_TITLE.test(line));
  const headerAt = titledAt < 0 ? above.findLastIndex((line) => !/\d/.test(line)) : titledAt;
  const delimiter = DELIMITERS.find(
    (candidate) => lines[headerAt]?.includes(candidate) && lines[firstKey]?.includes(candidate),
  );
  const table = lines.slice(Math.max(headerAt, 0));
  const rows = delimiter === undefined ? table.map((line) => splitLine(line.trim())) : parseTable(table, delimiter);
  const filled = rows.filter((cells) => cells.some(Boolean));
  // A sheet may have empty columns to the left of its table.
  const margin = filled.reduce((least, cells) => Math.min(least, cells.findIndex(Boolean)), Infinity);
  const aligned = filled.map((cells) => cells.slice(margin));
  return { header: (headerAt < 0 ? undefined : aligned.shift()) ?? [], rows: aligned };
}
