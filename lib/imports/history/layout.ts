// Finds out which source a file is from, and which of its columns hold what.
import { quote } from '../../core/findings';
import { unclearFile } from '../errors';
import type { Steps } from '../steps';
import { toHeading, toWords } from './labels';
import { NumberParser } from './numbers';
import type { Row } from './rows';
import { PLAIN_TABLE, SOURCES, type Source } from './sources';
import { isClock, isEpoch, TimeParser } from './times';
import { parseUnit } from './units';

/** Indexes of cells. One that the file lacks is -1. */
interface TimeColumns {
  date: number;
  clock: number;
  endDate: number;
  endClock: number;
}

export interface Layout extends TimeColumns {
  /** As they are written. */
  titles: string[];
  values: number[];
  keys: number[];
  tags: number[];
  unit: number;
  estimate: number;
}

export interface Recognition {
  source: Source;
  layout: Layout;
  /** The rows before this line are titles and headings. */
  firstLine: number;
}

const TIME_HEADING = /^(?:date|datum|time|zeit|tijd|timestamp|ts|epoch|unix|zeitstempel|zeitpunkt|tijdstip)/;
const START_WORD = /\b(?:start|from|begin|beginn|von|van|ab|debut)\b|^(?:start|begin)/;
const END_WORD = /\b(?:end|to|until|stop|ende|bis|tot|eind|fin)\b|^(?:end|eind)/;

const findAll = <Item>(items: readonly Item[], fits: (item: Item, index: number) => unknown): number[] =>
  items.flatMap((item, index) => (fits(item, index) ? [index] : []));

function completeLayout(source: Source, titles: string[], times: TimeColumns): Layout {
  const headings = titles.map(toHeading);
  const matching = (pattern?: RegExp): number[] => findAll(headings, (heading) => pattern?.test(heading));
  const keys = matching(source.keys);
  const [unit = -1] = matching(source.unit);
  const [estimate = -1] = matching(source.estimate?.[0]);
  const taken = [times.date, times.clock, times.endDate, times.endClock, unit, estimate, ...keys];
  const values = matching(source.values).filter((column) => !taken.includes(column));
  return { ...times, titles, values, keys, tags: matching(source.tags ?? source.keys), unit, estimate };
}

/** Undefined unless these are the headings of that source. */
export function matchHeadings(source: Source, titles: string[]): Layout | undefined {
  const headings = titles.map(toHeading);
  const find = (pattern?: RegExp): number => headings.findIndex((heading) => pattern?.test(heading));
  const { date, clock, endDate, endClock, needs = [] } = source;
  if (!date || [date, clock, endDate, endClock, ...needs].some((pattern) => pattern && find(pattern) < 0))
    return undefined;
  if (source.title && !titles.some((title) => source.title?.test(title))) return undefined;
  // Beside a column of dates, one that is headed "time" has only the time of day.
  if (headings[find(date)] === 'time' && find(/^(?:date|datum)$/) >= 0) return undefined;
  const times = { date: find(date), clock: find(clock), endDate: find(endDate), endClock: find(endClock) };
  const layout = completeLayout(source, titles, times);
  return layout.values.length > 0 ? layout : undefined;
}

export function* recogniseSource(head: readonly Row[]): Steps<Recognition | undefined> {
  for (const { cells, line } of head) {
    for (const source of cells.length > 1 && cells.some((cell) => /^\D/.test(cell)) ? SOURCES : []) {
      const { reshaper } = source;
      const layout = reshaper?.opens(cells) === false ? undefined : matchHeadings(source, reshaper?.headings ?? cells);
      if (layout) return { source, layout, firstLine: reshaper ? line : line + 1 };
      yield null;
    }
  }
  return undefined;
}

/** One column is the time. Of two, the headings must say which is the start and which the end. */
function findStartAndEnd(columns: number[], titles: readonly string[]): [start: number, end: number] {
  const [only = -1] = columns;
  if (columns.length < 2) return [only, -1];
  const words = titles.map(toWords);
  const titled = (pattern: RegExp): number[] => columns.filter((column) => pattern.test(words[column] ?? ''));
  const [time, otherTime] = titled(TIME_HEADING).filter((column) => !/ /.test(words[column] ?? ''));
  const [start] = titled(START_WORD);
  const [end] = titled(END_WORD);
  if (time !== undefined && otherTime === undefined && (start === undefined) === (end === undefined)) return [time, -1];
  if ((start ?? time) !== undefined && end !== undefined && (start ?? time) !== end) return [start ?? time ?? -1, end];
  const names = columns.map((column) => quote(titles[column] ?? '')).join(' and ');
  throw unclearFile(`The columns ${names} all hold times. Name two of them start and end, or remove all but one.`);
}

/** A row of these belongs to the headings above it. */
const isUnitOrBlank = (cell: string): unknown => /^[-–€]?$/.test(cell) || parseUnit(cell.replace(/[()[\]]/g, ''));

/** By its first row with a date and a number. The row above that has the headings, if there are any. */
export function* recognisePlainTable(head: readonly Row[]): Steps<Recognition | undefined> {
  const times = new TimeParser();
  const isNumber = (cell: string): boolean => Number.isFinite(new NumberParser().parse(cell));
  const hasDate = ({ cells }: Row): boolean => cells.some((cell) => times.parse(cell) && !isEpoch(cell));
  const rows = head.filter(({ cells }) => cells.some(Boolean));
  let header: Row | undefined;
  for (const row of rows) {
    yield null;
    const { cells } = row;
    // Rows with a date and no number are gaps, and rows with a number and no date will be refused by their line.
    if (!hasDate(row) && !cells.some(isNumber)) {
      const above = header?.cells;
      if (above && cells.every(isUnitOrBlank))
        header = { ...row, cells: above.map((title, column) => `${title} ${cells[column] ?? ''}`.trim()) };
      else if (cells.filter(Boolean).length > 1) header = row;
      continue;
    }
    const titles = header?.cells ?? cells.map(() => '');
    // A meter's total can look like seconds since 1970, so a bare number is a time only under such a heading.
    const isTime = (cell: string, column: number): unknown =>
      times.parse(cell) && (!isEpoch(cell) || TIME_HEADING.test(toHeading(titles[column] ?? '')));
    const dates = findAll(cells, isTime);
    if (dates.length === 0 || !cells.some((cell, column) => isNumber(cell) && !dates.includes(column))) continue;
    const [date, endDate] = findStartAndEnd(dates, titles);
    const [clock, endClock] = findStartAndEnd(findAll(cells, isClock), titles);
    const layout = completeLayout(PLAIN_TABLE, titles, { date, clock, endDate, endClock });
    if (layout.values.length === 0) continue;
    const firstLine = header ? header.line + 1 : (rows.find(hasDate)?.line ?? 1);
    return { source: PLAIN_TABLE, layout, firstLine };
  }
  return undefined;
}
