// The one reader: it gathers a file's rows into columns of numbers, one set for each series that the rows name.
import { quote, type DataError } from '../../core/findings';
import { enforceLimit, limitExceeded, LIMITS } from '../../core/limits';
import { DAY_MS, HOUR_MS } from '../../core/time';
import { malformedFile } from '../errors';
import type { ImportSettings } from '../settings';
import { isPause, type Steps } from '../steps';
import { matchHeadings, type Layout, type Recognition } from './layout';
import { NumberList } from './number-list';
import { NumberParser } from './numbers';
import type { Row, Rows } from './rows';
import { TimeParser, type Time } from './times';

export const IS_LOCAL = 1;
const IS_DATE = 2;
export const END_IS_LOCAL = 4;
export const END_IS_DATE = 8;
export const IS_ESTIMATE = 16;

/** The rows of one series, in the file's order. */
export interface Timeline {
  times: NumberList;
  /** Empty unless the file gives them. */
  ends: NumberList;
  flags: NumberList;
  lines: NumberList;
  /** No row has a time of day. */
  hasOnlyDates: boolean;
}

export interface Column {
  /** What the user may call it by: its heading, and the cells that name its series. */
  names: string[];
  /** The cells that tell its rows from those of other series. */
  keys: string[];
  /** From a column of units. */
  unit: string;
  timeline: Timeline;
  /** NaN is a gap. */
  values: NumberList;
  parser: NumberParser;
  hasNumbers: boolean;
  /** Its first cell that is no number. That matters only if the column is imported. */
  fault?: DataError;
}

export interface Table {
  columns: Column[];
  times: TimeParser;
}

const MOST_COLUMNS = 10_000;
const MOST_VALUES = 6 * LIMITS.importRows;
/** Comments, code fences, and the sums that a spreadsheet has at its foot. */
const NO_DATA = /^(?:#|```|(?:total|totaal|sum|summe|gesamt|som)\b)/i;

const toFlags = ({ form }: Time): number => (form === 'instant' ? 0 : form === 'local' ? IS_LOCAL : IS_LOCAL | IS_DATE);

class TableReader implements Table {
  readonly columns: Column[] = [];
  readonly times: TimeParser;
  private layout: Layout;
  private readonly seriesByName = new Map<string, Column[]>();
  private readonly seriesByKey = new Map<string, Column[]>();
  private valueCount = 0;

  constructor(
    private readonly recognition: Recognition,
    private readonly settings: ImportSettings,
  ) {
    this.layout = recognition.layout;
    this.times = new TimeParser(settings.dateOrder, recognition.source.dayFirstWith);
  }

  /** False for a row that holds no data. */
  add(row: Row): boolean {
    const { cells, line } = row;
    const { layout } = this;
    const text = this.joinTime(cells, layout.date, layout.clock);
    const time = this.times.parse(text, line);
    if (!time) {
      this.passOver(row, text);
      return false;
    }
    for (let column = layout.titles.length; column < cells.length; column++)
      if (/^\d/.test(cells[column] ?? ''))
        throw malformedFile(
          `Line ${line}`,
          'It has more cells than there are headings. A decimal comma may have cut a number.',
        );
    const end = layout.endDate < 0 && layout.endClock < 0 ? undefined : this.parseEnd(row, time);
    const columns = this.findSeries(cells);
    const { timeline } = columns[0] as Column;
    const isEstimate = layout.estimate >= 0 && this.recognition.source.estimate?.[1].test(cells[layout.estimate] ?? '');
    timeline.times.push(time.at);
    if (end) timeline.ends.push(end.at);
    timeline.flags.push(toFlags(time) | (end ? toFlags(end) * END_IS_LOCAL : 0) | (isEstimate ? IS_ESTIMATE : 0));
    timeline.lines.push(line);
    timeline.hasOnlyDates &&= time.form === 'date';
    for (const [index, column] of columns.entries()) {
      const cell = cells[layout.values[index] ?? -1] ?? '';
      const value = column.parser.parse(cell, line);
      if (value === undefined) column.fault ??= malformedFile(`Line ${line}`, `${quote(cell)} is no number.`);
      else column.hasNumbers ||= !Number.isNaN(value);
      column.values.push(value ?? NaN);
    }
    if ((this.valueCount += columns.length) > MOST_VALUES) throw limitExceeded('importRows');
    return true;
  }

  private joinTime(cells: readonly string[], date: number, clock: number): string {
    const day = cells[date] ?? '';
    // A spreadsheet may add midnight to a bare date.
    return clock < 0 || !cells[clock] ? day : `${day.replace(/[ T]0?0:00(?::00)?$/, '')} ${cells[clock]}`;
  }

  private parseEnd({ cells, line }: Row, start: Time): Time {
    const { date, endDate, endClock } = this.layout;
    const text = this.joinTime(cells, endDate < 0 ? date : endDate, endClock);
    const end = this.times.parse(text, line);
    if (!end) throw malformedFile(`Line ${line}`, `${quote(text)} is no time.`);
    // Without a date of its own, an end lies on the next day, unless the clock was put back by an hour.
    const isNextDay = end.at <= start.at && (end.at % DAY_MS === 0 || start.at - end.at > HOUR_MS);
    return endDate < 0 && isNextDay ? { at: end.at + DAY_MS, form: 'local' } : end;
  }

  /** InfluxDB repeats the headings for each table, and so do files that were joined. */
  private passOver({ cells, line }: Row, time: string): void {
    const { titles, values } = this.layout;
    const first = cells.find(Boolean);
    if (first === undefined || NO_DATA.test(first) || NO_DATA.test(time)) return;
    const layout = cells.join() === titles.join() ? this.layout : matchHeadings(this.recognition.source, cells);
    if (layout) {
      this.layout = layout;
      this.seriesByKey.clear();
    } else if (/\d/.test(time) || values.some((column) => /\d/.test(cells[column] ?? ''))) {
      throw malformedFile(
        `Line ${line}`,
        `${quote(time)} is no time. Write it like 2026-01-31 14:15 or 31.01.2026 14:15.`,
      );
    }
  }

  private findSeries(cells: readonly string[]): Column[] {
    let key = cells[this.layout.unit] ?? '';
    for (const column of this.layout.keys) key += `\n${cells[column] ?? ''}`;
    const known = this.seriesByKey.get(key);
    if (known) return known;
    const { tags, values, titles } = this.layout;
    const unit = cells[this.layout.unit] ?? '';
    const names = tags.map((column) => cells[column] ?? '').filter(Boolean);
    const name = [unit, ...names, ...values.map((column) => titles[column])].join('\n');
    const columns = this.seriesByName.get(name) ?? this.addSeries(cells, names, unit);
    this.seriesByName.set(name, columns);
    this.seriesByKey.set(key, columns);
    return columns;
  }

  private addSeries(cells: readonly string[], names: string[], unit: string): Column[] {
    const { keys, values, titles } = this.layout;
    const timeline: Timeline = {
      times: new NumberList(),
      ends: new NumberList(),
      flags: new NumberList(Uint8Array),
      lines: new NumberList(Uint32Array),
      hasOnlyDates: true,
    };
    const columns = values.map((column): Column => {
      const title = titles[column] ?? '';
      return {
        names: [...names, title === '' ? `column ${column + 1}` : title],
        keys: keys.map((key) => cells[key] ?? ''),
        unit,
        timeline,
        values: new NumberList(),
        parser: new NumberParser(this.settings.decimalMark),
        hasNumbers: false,
      };
    });
    if (this.columns.push(...columns) > MOST_COLUMNS) throw malformedFile('The file', 'It has over 10,000 series.');
    return columns;
  }
}

function* skipTo(line: number, rows: Rows): Rows {
  for (const row of rows) if (!row || row.line >= line) yield row;
}

export function* readTable(rows: Rows, recognition: Recognition, settings: ImportSettings): Steps<Table> {
  const reader = new TableReader(recognition, settings);
  const body = skipTo(recognition.firstLine, rows);
  let count = 0;
  let seen = 0;
  for (const row of recognition.source.reshaper?.reshape(body) ?? body) {
    if (row && reader.add(row)) enforceLimit('importRows', ++count);
    if (!row || isPause(seen++)) yield null;
  }
  return reader;
}
