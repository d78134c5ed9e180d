// A register's rise in each period.
import type { Calendar, Period, Range } from '../../core/calendar';
import { enforceLimit } from '../../core/limits';
import { countLeading } from '../../core/objects';
import { DAY_MS, MINUTE_MS } from '../../core/time';
import { Turns } from '../../core/turns';
import type { History } from './history';
import type { Meter } from './meters';
import { knownSpan } from './registers';
import { GAP_MS, type Rise } from './rise';
import { readSteps } from './seam';
import { fromMillionths, measure, totalAt, type Step } from './steps';

/** Few enough to be worked out without holding up other flows. */
const PERIODS_AT_ONCE = 3000;
const TIME_AT_ONCE_MS = 200 * DAY_MS;

/** A quarter hour that is cut out of a longer step shows that step's mean, and is an estimate. */
export const LONGEST_STEP_FOR_QUARTER_HOURS = 20 * MINUTE_MS;

/** `from` and `to` are the first and last moment that is known in the period. */
export interface MeasuredRise extends Rise, Range {
  /** Only a part of the period is known. */
  isPartial: boolean;
  /** The register at those moments, interpolated. Null where only amounts are known. */
  beginTotal: number | null;
  endTotal: number | null;
}

export interface Consumption extends Rise {
  /** The range or the readings cover only a part of the period. */
  isPartial: boolean;
  start: number;
  end: number;
}

/** Each part begins with the boundary that ended the one before. */
function* inParts(boundaries: readonly number[]): Generator<number[], void> {
  for (let first = 0; first < boundaries.length - 1;) {
    const part = boundaries.slice(first, first + PERIODS_AT_ONCE + 1);
    const until = (boundaries[first] as number) + TIME_AT_ONCE_MS;
    const length = Math.max(
      2,
      countLeading(part, (time) => time <= until),
    );
    yield part.slice(0, length);
    first += length - 1;
  }
}

function readingAt(step: Step, time: number): number | null {
  const total = totalAt(step, time);
  return total === undefined ? null : fromMillionths(total);
}

function sumUp(steps: readonly Step[], period: Range, longestCut: number): MeasuredRise | undefined {
  const first = steps[0];
  const last = steps.at(-1);
  if (!first || !last || period.from >= period.to) return undefined;
  const { amount, known, isEstimate } = measure(steps, period, longestCut);
  const from = Math.max(period.from, first.from);
  const to = Math.min(period.to, last.to);
  return {
    value: fromMillionths(amount),
    isEstimate,
    isPartial: known < period.to - period.from,
    from,
    to,
    beginTotal: readingAt(first, from),
    endTotal: readingAt(last, to),
  };
}

/**
 * The rise between each two neighbouring boundaries, or undefined where nothing is known. A boundary within a step that
 * is longer than `longestCut` makes estimates of both its sides.
 */
export async function readRises(
  history: History,
  meter: Meter,
  name: string,
  boundaries: readonly number[],
  longestCut = GAP_MS,
): Promise<(MeasuredRise | undefined)[]> {
  const rises: (MeasuredRise | undefined)[] = [];
  for (const times of inParts(boundaries)) {
    const steps = await readSteps(history, meter, name, times);
    let first = 0;
    let end = 0;
    times.reduce((from, to) => {
      while ((steps[first]?.to ?? Infinity) <= from) first++;
      while ((steps[end]?.from ?? Infinity) < to) end++;
      const rise = sumUp(steps.slice(first, end), { from, to }, longestCut);
      if (rise) rise.isEstimate ||= meter.uncertain.some(([since, until]) => since < to && until >= from);
      rises.push(rise);
      return to;
    });
  }
  return rises;
}

/** The start of each period of a range in which a register may be known, and the end of the last. */
export async function listPeriods(
  meter: Meter,
  name: string,
  range: Range,
  period: Period,
  calendar: Calendar,
): Promise<number[]> {
  const span = knownSpan(meter, name);
  if (!span) return [];
  const from = Math.max(range.from, span.from);
  const to = Math.min(range.to, span.to + 1);
  if (from >= to) return [];
  const starts: number[] = [];
  const turns = new Turns();
  for (const start of calendar.starts(period, from, to)) {
    // The last period is empty if the readings end where it begins.
    enforceLimit('answerRows', starts.push(start) - 1);
    if (turns.isDue) await turns.pass();
  }
  return starts.concat(calendar.next(period, starts.at(-1) ?? from));
}

/** One row for each period in which the register is known. */
export async function readConsumption(
  history: History,
  meter: Meter,
  name: string,
  range: Range,
  period: Period,
  calendar: Calendar,
): Promise<Consumption[]> {
  const edges = await listPeriods(meter, name, range, period, calendar);
  const boundaries = edges.map((edge) => Math.min(Math.max(edge, range.from), range.to));
  const longestCut = period === 'quarter-hour' ? LONGEST_STEP_FOR_QUARTER_HOURS : GAP_MS;
  const rows: Consumption[] = [];
  (await readRises(history, meter, name, boundaries, longestCut)).forEach((rise, index) => {
    if (!rise) return;
    const start = edges[index] as number;
    const end = edges[index + 1] as number;
    const { value, isEstimate } = rise;
    rows.push({ start, end, value, isEstimate, isPartial: rise.isPartial || start < range.from || end > range.to });
  });
  return rows;
}
