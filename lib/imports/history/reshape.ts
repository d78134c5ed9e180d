// Files that are no table of times and values are turned into one, so that the same reader serves them.
import { isArray, isObject } from '../../core/objects';
import { malformedFile } from '../errors';
import { isPause } from '../steps';
import { toHeading } from './labels';
import type { Row, Rows } from './rows';

export interface Reshaper {
  /** Whether such a file begins with this row. */
  opens(cells: readonly string[]): boolean;
  /** Of the table that comes out. */
  headings: string[];
  /** Gets the rows from the opening one on. */
  reshape(rows: Rows): Rows;
}

const ENERGY_KEYS = ['type', 'entityid', 'unit'];

/** Home Assistant's energy.csv has a row for each sensor, and a column for each time. */
export const reshapeEnergyDashboard: Reshaper = {
  opens(cells) {
    const headings = cells.map(toHeading);
    return ENERGY_KEYS.every((key) => headings.includes(key)) && cells.some((cell) => /^\d/.test(cell));
  },
  headings: ['type', 'entity', 'unit', 'start', 'amount'],
  *reshape(rows) {
    let times: string[] | undefined;
    let keyColumns: number[] = [];
    for (const row of rows) {
      if (row && !times) {
        times = row.cells;
        keyColumns = ENERGY_KEYS.map((key) =>
          row.cells.findIndex((cell) => !/^\d/.test(cell) && toHeading(cell) === key),
        );
      }
      const keys = keyColumns.map((column) => row?.cells[column] ?? '');
      yield null;
      // The rows that Home Assistant has calculated name no sensor.
      if (!row || !times || row.cells === times || keys[1] === '') continue;
      if (row.cells.findLastIndex(Boolean) >= times.length)
        throw malformedFile(`Line ${row.line}`, 'It has more cells than there are times above it.');
      for (const [column, time] of times.entries()) {
        if (/^\d/.test(time)) yield { cells: [...keys, time, row.cells[column] ?? ''], line: row.line };
        if (isPause(column)) yield null;
      }
    }
  },
};

/** Each channel begins with comments such as `# from:;…`, and goes on with rows of end, value and count. */
export const reshapeVolkszaehler: Reshaper = {
  opens: ([name = '', value = '']) =>
    /^# ?(?:uuid|from):$/i.test(name) || (/^# ?source:$/i.test(name) && /volkszaehler/i.test(value)),
  headings: ['title', 'uuid', 'consumption', 'end', 'value'],
  *reshape(rows) {
    let comments = new Map<string, string>();
    for (const row of rows) {
      // A program that converts the delimiter may leave the comments as they are.
      const cells = row?.cells.length === 1 ? row.cells.join().split(/[\t,;]/) : row?.cells;
      const [first = '', second = '', , ...surplus] = cells ?? [];
      if (!row || first === '') {
        yield null;
      } else if (first.startsWith('#')) {
        if (toHeading(first) === 'uuid') comments = new Map();
        comments.set(toHeading(first), second);
      } else {
        const keys = ['title', 'uuid', 'consumption'].map((name) => comments.get(name) ?? '');
        const from = comments.get('from');
        // A row without a value ends the interval before the first.
        if (from && from !== first) yield { cells: [...keys, from, ''], line: row.line };
        comments.delete('from');
        yield { cells: [...keys, first, second, ...surplus.filter((cell) => /^\d/.test(cell))], line: row.line };
      }
    }
  },
};

function toCell(value: unknown): string {
  if (value instanceof Date) return value.toJSON();
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value).trim() : '';
}

function* writeChannels(channels: readonly Record<string, unknown>[]): Generator<Row | null> {
  for (const channel of channels) {
    for (const name of ['uuid', 'title', 'from', 'consumption'])
      yield { cells: [`# ${name}:`, toCell(channel[name])], line: 1 };
    for (const [index, tuple] of (channel.tuples as unknown[]).entries())
      yield { cells: isArray(tuple) ? tuple.slice(0, 2).map(toCell) : ['?'], line: index + 1 };
  }
}

function* writeObjects(objects: readonly unknown[], names: string[]): Generator<Row | null> {
  yield { cells: names, line: 0 };
  for (const [index, object] of objects.entries())
    yield { cells: names.map((name) => toCell(isObject(object) ? object[name] : '?')), line: index + 1 };
}

/** The rows of volkszaehler's JSON, or of a list of objects as the csv node and meter-query give it. */
export function findRowsInJson(document: unknown): (() => Rows) | undefined {
  const data = isObject(document) ? (document.data ?? document) : undefined;
  const channels = (isArray(data) ? data : [data]).filter(isObject).filter(({ tuples }) => isArray(tuples));
  if (channels.length > 0) return () => writeChannels(channels);
  if (!isArray(document) || !isObject(document[0])) return undefined;
  const names = Object.keys(document[0]);
  return () => writeObjects(document, names);
}
