// Reads a history file: rows, then the source and its layout, then columns, then series.
import { Calendar } from '../../core/calendar';
import { DataError } from '../../core/findings';
import type { ImportSettings } from '../settings';
import type { Steps } from '../steps';
import { chooseColumns } from './choose';
import { convertColumn } from './column';
import { recognisePlainTable, recogniseSource, type Recognition } from './layout';
import { Zone } from './local-times';
import { concludeDecimalMark } from './numbers';
import { joinMeters, type ImportedMeter, type Part } from './registers';
import { findRowsInJson } from './reshape';
import { readRows, type Row, type Rows } from './rows';
import { PLAIN_TABLE } from './sources';
import { readTable } from './table';
import { chooseChannels, convertChannel } from './volkszaehler';

export interface ImportedHistory {
  source: string;
  /** The first is the meter that the file is about. Gas and water may follow. */
  meters: ImportedMeter[];
}

export interface HistoryOptions {
  settings: ImportSettings;
  /** For local times, unless the source has a zone of its own. */
  calendar: Calendar;
  /** Told the share of the text that has been read. */
  onProgress?: (share: number) => void;
}

/** Each with the decimal mark of the spreadsheets that write it. */
const DELIMITERS = new Map([
  [';', ','],
  ['\t', ''],
  [',', '.'],
  ['|', ''],
]);
/** Titles and details of the export may stand above the headings, and empty values below them. */
const HEAD_ROWS = 200;
const HEAD_CELLS = 1000;

function* readHead(rows: Rows): Steps<Row[]> {
  const head: Row[] = [];
  try {
    for (const row of rows) {
      if (row && head.push({ ...row, cells: row.cells.slice(0, HEAD_CELLS) }) >= HEAD_ROWS) break;
      yield null;
    }
  } catch (error) {
    // The delimiter may be the wrong one. If it is right, reading the whole file meets this fault again.
    if (!(error instanceof DataError) || error.code !== 'import-malformed') throw error;
  }
  return head;
}

function* readRecognised(
  openRows: () => Rows,
  recognition: Recognition,
  usualMarks: string,
  options: HistoryOptions,
): Steps<ImportedHistory> {
  const { source } = recognition;
  const { settings } = options;
  const isChannel = source.name === 'volkszaehler';
  const table = yield* readTable(openRows(), recognition, settings);
  const choices = (isChannel ? chooseChannels : chooseColumns)(table.columns, source, settings);
  // Only the whole file shows how its dates and numbers are meant. In rare cases it must then be read again.
  const dateOrder = table.times.conclude() ?? settings.dateOrder;
  const parsers = choices.map(({ column }) => column.parser);
  const decimalMark = settings.decimalMark ?? concludeDecimalMark(parsers, source === PLAIN_TABLE ? usualMarks : '.,');
  if (dateOrder !== settings.dateOrder || decimalMark !== settings.decimalMark) {
    table.columns.length = choices.length = 0;
    return yield* readRecognised(openRows, recognition, usualMarks, {
      ...options,
      settings: { ...settings, dateOrder, decimalMark },
    });
  }
  const zone = new Zone(source.zone ? new Calendar(source.zone) : options.calendar);
  const parts: Part[] = [];
  for (const choice of choices) {
    const work = isChannel
      ? convertChannel(choice, source, zone, settings)
      : convertColumn(choice, source, zone, settings.kind);
    parts.push({ name: choice.name, medium: choice.medium, series: yield* work });
  }
  const sharesRows = new Set(choices.map(({ column }) => column.timeline)).size === 1;
  const relation = {
    hasAllTariffs: source.registers !== undefined && settings.column === '',
    needsAll: sharesRows && (source.writesZeros === true || parts[0]?.series.kind === 'totals'),
  };
  // The rows take more memory than the series, and are done with.
  table.columns.length = choices.length = 0;
  return { source: source.name, meters: yield* joinMeters(parts, relation) };
}

/** Undefined if the text is no table of times and numbers. */
export function* readHistoryText(text: string | Buffer, options: HistoryOptions): Steps<ImportedHistory | undefined> {
  const heads = new Map<string, Row[]>();
  for (const recognise of [recogniseSource, recognisePlainTable]) {
    for (const [delimiter, usualMark] of DELIMITERS) {
      const head = heads.get(delimiter) ?? (yield* readHead(readRows(text, delimiter)));
      heads.set(delimiter, head);
      const recognition = yield* recognise(head);
      if (recognition)
        return yield* readRecognised(
          () => readRows(text, delimiter, options.onProgress),
          recognition,
          usualMark,
          options,
        );
    }
  }
  return undefined;
}

/** Likewise for parsed JSON. */
export function* readHistoryJson(document: unknown, options: HistoryOptions): Steps<ImportedHistory | undefined> {
  const openRows = findRowsInJson(document);
  if (!openRows) return undefined;
  const head = yield* readHead(openRows());
  const recognition = (yield* recogniseSource(head)) ?? (yield* recognisePlainTable(head));
  return recognition && (yield* readRecognised(openRows, recognition, '.', options));
}
