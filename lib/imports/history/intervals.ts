// Gives each row its interval, where the file writes only one end of it.
import type { Calendar } from '../../core/calendar';
import { DAY_MS, HOUR_MS } from '../../core/time';
import { unclearFile } from '../errors';
import { isPause, type Steps } from '../steps';
import type { Source } from './sources';

const SAMPLES = 1001;
/** Steps that stand for a period of the calendar, with their shortest and longest length in days. */
const PERIODS = [
  ['day', 1, 1],
  ['month', 28, 31],
  ['year', 365, 366],
] as const;

/** The median of the steps between the times, which gaps do not move. */
function findUsualStep(sorted: Float64Array, source: Source): number {
  const steps: number[] = [];
  for (let index = 1; index < sorted.length; index += Math.ceil(sorted.length / SAMPLES)) {
    const step = (sorted[index] ?? 0) - (sorted[index - 1] ?? 0);
    if (step > 0) steps.push(step);
  }
  const median = steps.sort((left, right) => left - right)[(steps.length - 1) >> 1];
  const step = steps.length < 2 ? (source.step ?? median) : median;
  if (step === undefined)
    throw unclearFile(
      'The file has a single time, which does not tell how long its interval is. Export a longer span.',
    );
  return step;
}

/**
 * For times in ascending order, the other end of each interval: later with `direction` 1, earlier with -1. An interval
 * reaches to the next time, unless rows are missing there.
 */
export function* findOtherEnds(
  sorted: Float64Array,
  direction: 1 | -1,
  source: Source,
  calendar: Calendar,
): Steps<Float64Array> {
  const step = findUsualStep(sorted, source);
  const period = PERIODS.find(([, least, most]) => step >= least * DAY_MS - HOUR_MS && step <= most * DAY_MS + HOUR_MS);
  const longest = source.isContiguous ? Infinity : period ? period[2] * DAY_MS + HOUR_MS : 1.1 * step;
  const addPeriod = (time: number): number => {
    if (!period) return time + direction * step;
    // The file's days may be those of another zone, so the distance from the calendar's own boundary is kept.
    const near = calendar.periodStart(period[0], time + DAY_MS / 2);
    return calendar.periodStart(period[0], near, direction) + time - near;
  };
  const others = new Float64Array(sorted.length);
  let neighbour = NaN;
  for (let count = 0; count < sorted.length; count++) {
    const index = direction > 0 ? sorted.length - 1 - count : count;
    const time = sorted[index] ?? NaN;
    if (time !== sorted[index + direction]) neighbour = sorted[index + direction] ?? NaN;
    others[index] = Math.abs(neighbour - time) <= longest ? neighbour : addPeriod(time);
    if (period || isPause(count)) yield null;
  }
  return others;
}
