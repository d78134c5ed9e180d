// Turns a chosen column into a series: what its rows are, when each held, and whether they agree with each other.
import { quote } from '../../core/findings';
import { DAY_MS, HOUR_MS } from '../../core/time';
import { malformedFile, unclearFile } from '../errors';
import type { RowKind } from '../settings';
import { isPause, sortIndexes, type Steps } from '../steps';
import type { Choice } from './choose';
import { findOtherEnds } from './intervals';
import { saysAmounts, saysTotals } from './labels';
import { placeTimes, type Zone } from './local-times';
import { roundValue, SeriesBuilder, type Series } from './series';
import type { Source } from './sources';
import { IS_ESTIMATE } from './table';

/** No meter's history is older, and a clock that was never set says 1970. */
const EARLIEST = Date.UTC(1980, 0);
/** A total falls when its meter is replaced or starts with a stray 0. Amounts fall as often as they rise. */
const MOST_FALLS = 0.1;
/** Fewer rises in a row can be chance, where the heading speaks of consumption. */
const CONVINCING_RISES = 12;
/** More than any meter counts, in Wh or m³. */
const LARGEST_VALUE = 1e13;

const ASK_FOR_KIND =
  'Set kind to totals, or to amounts-from or amounts-until if each row has the amount from or until its time.';

/** The rows in order of time, with their intervals. */
interface Placement {
  rows: Uint32Array;
  starts: Float64Array;
  ends: Float64Array;
}

function* pick(values: Float64Array, rows: Uint32Array): Steps<Float64Array> {
  // Most files are in order, and need no copy.
  if (rows.length === values.length && rows.every((row, index) => row === index)) return values;
  const picked = new Float64Array(rows.length);
  for (let index = 0; index < rows.length; index++) {
    picked[index] = values[rows[index] ?? 0] ?? NaN;
    if (isPause(index)) yield null;
  }
  return picked;
}

function* placeRows({ column }: Choice, kind: RowKind, source: Source, zone: Zone): Steps<Placement> {
  const { timeline, values } = column;
  const { times, ends } = yield* placeTimes(timeline, zone, kind === 'amounts-until' && timeline.ends.length === 0);
  let missing = 0;
  for (let row = 0; row < times.length; row++) {
    if (!Number.isNaN(times[row])) continue;
    // Some portals fill the missing hour with empty rows or zeros.
    if (values.get(row)) {
      const message = 'Its time does not exist, since the clocks were put forward. Check the time zone of meter-db.';
      throw malformedFile(`Line ${timeline.lines.get(row)}`, message);
    }
    times[row] = -Infinity;
    missing++;
  }
  const rows = (yield* sortIndexes(times)).subarray(missing);
  const own = yield* pick(times, rows);
  if (ends.length > 0) {
    const given = yield* pick(ends, rows);
    return { rows, starts: kind === 'totals' ? given : own, ends: given };
  }
  if (kind === 'totals') return { rows, starts: own, ends: own };
  // A bare date names its whole day, whichever end the source writes otherwise.
  if (kind === 'amounts-from' || (source.kind && timeline.hasOnlyDates))
    return { rows, starts: own, ends: yield* findOtherEnds(own, 1, source, zone.calendar) };
  return { rows, starts: yield* findOtherEnds(own, -1, source, zone.calendar), ends: own };
}

function findFault(start: number, end: number, value: number, isTotal: boolean, latest: number): string | undefined {
  if (start < EARLIEST) return 'Its time lies before 1980.';
  if (start > latest) return "Its time lies in the future. Check the date, and this computer's clock.";
  if (!isTotal && !(end > start)) return 'Its interval does not end after it begins.';
  if (roundValue(value) < 0)
    return 'Its value is negative, but a register only counts up. Empty the cell to leave a gap.';
  return value > LARGEST_VALUE ? 'Its value is larger than any meter counts.' : undefined;
}

function* buildSeries(choice: Choice, kind: RowKind, source: Source, zone: Zone): Steps<Series> {
  const { column, unit } = choice;
  const { lines, flags } = column.timeline;
  const { rows, starts, ends } = yield* placeRows(choice, kind, source, zone);
  const isTotal = kind === 'totals';
  const builder = new SeriesBuilder(isTotal ? 'totals' : 'amounts', rows.length);
  const latest = Date.now() + DAY_MS;
  let last = -1;
  for (let index = 0; index < rows.length; index++) {
    if (isPause(index)) yield null;
    const row = rows[index] ?? 0;
    const written = column.values.get(row);
    if (Number.isNaN(written)) continue;
    const start = starts[index] ?? NaN;
    const end = ends[index] ?? NaN;
    const value = written * unit.factor * (unit.isRate ? (end - start) / HOUR_MS : 1);
    const lastRow = rows[last] ?? NaN;
    const isSameTime = start === starts[last] && end === ends[last];
    // Portals fill the rest of a running year with zeros.
    if (!isTotal && written === 0 && start > latest) continue;
    if (isSameTime && written === column.values.get(lastRow)) continue;
    let fault = findFault(start, end, value, isTotal, latest);
    // Two totals in a row may share a time: the last of the old meter and the first of the new, or two of one minute.
    if (isSameTime ? !isTotal || row !== (rows[index - 1] ?? 0) + 1 : start < (ends[last] ?? -Infinity))
      fault ??= `Line ${lines.get(lastRow)} has another value for the same time. Check the time zone of meter-db, and that the file has one meter.`;
    if (fault) throw malformedFile(`Line ${lines.get(row)}`, fault);
    const at = isTotal ? Math.max(start, (builder.series.starts[builder.length - 1] ?? 0) + 1) : start;
    builder.add(at, isTotal ? at : end, value, (flags.get(row) & IS_ESTIMATE) !== 0);
    last = index;
  }
  return builder.finish();
}

function countsUp({ values }: Series, heading: string): boolean {
  let rises = 0;
  let falls = 0;
  let hasRestarted = false;
  for (let index = 1; index < values.length; index++) {
    const before = values[index - 1] ?? 0;
    const value = values[index] ?? 0;
    if (value > before) rises++;
    if (value < before) falls++;
    hasRestarted ||= value < before / 10;
  }
  if (rises < CONVINCING_RISES && saysAmounts(heading)) return false;
  return falls <= MOST_FALLS * (rises + falls) || (falls === 1 && hasRestarted && rises > 1);
}

export function* convertColumn(choice: Choice, source: Source, zone: Zone, setting?: RowKind): Steps<Series> {
  const { column, label, unit } = choice;
  if (column.fault) throw column.fault;
  const heading = column.names.at(-1) ?? '';
  const byHeadings =
    saysTotals(heading) && !unit.isRate ? 'totals' : column.timeline.ends.length > 0 ? 'amounts-from' : undefined;
  const kind = source.kind ?? setting ?? byHeadings;
  if (unit.isRate && (kind ?? 'totals') === 'totals')
    throw unclearFile(
      `${quote(label)} is a power or a flow. If each row has the mean from or until its time, set kind to amounts-from or amounts-until.`,
    );
  const series = yield* buildSeries(choice, kind ?? 'totals', source, zone);
  if (!kind && !countsUp(series, heading))
    throw unclearFile(`The values of ${quote(label)} may be a meter's totals, or amounts. ${ASK_FOR_KIND}`);
  return series;
}
