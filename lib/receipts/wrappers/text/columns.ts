// A table has no common layout. Its rows become objects, under the names that the protocols use where a heading has one.
import { BEGIN, END } from '../part';

export type Column = { name: string; unit?: string } | { context: string | undefined };

// Headings are told by their letters and digits alone, in lower case.
const SIGNED = '(?:signed(?:data|meterdata|metervalue|meteringvalue|value)|ocmf)';
/** A row may have several of these, and their headings may say which end of the charge each is. */
const SIGNED_COLUMNS: [RegExp, context?: string][] = [
  [new RegExp(`^${SIGNED}\\d?$`)],
  [new RegExp(`^(?:start|begin)${SIGNED}$|^${SIGNED}(?:start|begin)$`), BEGIN],
  [new RegExp(`^(?:stop|end)${SIGNED}$|^${SIGNED}(?:stop|end)$`), END],
];
const NAMED_COLUMNS: [RegExp, name: string, unit?: string][] = [
  [/^(?:transaction|transaktions?|session)(?:id)?$/, 'transactionId'],
  [/^(?:context|kontext)$/, 'context'],
  [/^nature$/, 'nature'],
  [/^meteringstatus$/, 'MeteringStatus'],
  [/^(?:meter)?publickey(?:hex)?$|^(?:oe)?ffentlicherschl/, 'publicKey'],
  [/^meterstart(?:(?:in)?wh)?$/, 'meterStart'],
  [/^meterstop(?:(?:in)?wh)?$/, 'meterStop'],
  [/^meterstart(?:in)?kwh$/, 'meterStart', 'kWh'],
  [/^meterstop(?:in)?kwh$/, 'meterStop', 'kWh'],
];

export function readHeading(heading: string): Column | undefined {
  const letters = heading.toLowerCase().replace(/[^a-z0-9]/g, '');
  const signed = SIGNED_COLUMNS.find(([pattern]) => pattern.test(letters));
  const named = NAMED_COLUMNS.find(([pattern]) => pattern.test(letters));
  return signed ? { context: signed[1] } : named && { name: named[1], unit: named[2] };
}

export function rowToObject(cells: readonly string[], columns: readonly (Column | undefined)[]): object {
  const row: Record<string, unknown> = {};
  for (const [at, cell] of cells.entries()) {
    if (cell === '') continue;
    const column = columns[at] ?? (cell === BEGIN || cell === END ? { name: 'context' } : undefined);
    if (column && 'context' in column) row[`column${at}`] = { signedMeterData: cell, context: column.context };
    else if (!column || column.name in row) row[`column${at}`] = cell;
    else row[column.name] = column.unit && /\d$/.test(cell) ? `${cell} ${column.unit}` : cell;
  }
  return row;
}
