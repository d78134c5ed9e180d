// Is that a lot? A period beside the one before it, and beside the same one a year earlier.
import type { Calendar, Range } from '../../core/calendar';
import { readRises } from '../../store/history/consumption';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { knownSpan, mainRegister } from '../../store/history/registers';

type Compared = 'day' | 'week' | 'month' | 'year';

export interface Comparison {
  /** The period before, by its length, or the same period a year earlier. */
  against: Compared | 'lastYear';
  /** What was used then. */
  value: number;
  /** How much more was used in the period shown, as a share of that. Null if nothing was used then. */
  change: number | null;
  isEstimate: boolean;
  /** The period shown is not over, so the earlier one counts only as far. */
  isUpToSamePoint: boolean;
}

const WEEKS_IN_A_YEAR = 52;

function findYearEarlier(period: Exclude<Compared, 'year'>, start: number, calendar: Calendar): number {
  if (period === 'week') return calendar.periodStart('week', start, -WEEKS_IN_A_YEAR);
  const date = new Date(calendar.toWallTime(start));
  return calendar.fromWallTime(date.setUTCFullYear(date.getUTCFullYear() - 1));
}

/** There is none where the readings cover either period only in part, since that would compare unlike things. */
export async function readComparisons(
  history: History,
  meter: Meter,
  period: Compared,
  { from, to }: Range,
  calendar: Calendar,
): Promise<Comparison[]> {
  const register = mainRegister(meter);
  const until = Math.min(to, knownSpan(meter, register)?.to ?? from);
  const [shown] = until > from ? await readRises(history, meter, register, [from, until]) : [];
  if (!shown || shown.isPartial) return [];
  const starts = new Map<Comparison['against'], number>([[period, calendar.periodStart(period, from, -1)]]);
  if (period !== 'year') starts.set('lastYear', findYearEarlier(period, from, calendar));
  const elapsed = calendar.toWallTime(until) - calendar.toWallTime(from);
  const isUpToSamePoint = until < to;
  const comparisons: Comparison[] = [];
  for (const [against, start] of starts) {
    const samePoint = isUpToSamePoint ? calendar.fromWallTime(calendar.toWallTime(start) + elapsed) : Infinity;
    const end = Math.min(samePoint, calendar.periodStart(period, start, 1));
    const [earlier] = await readRises(history, meter, register, [start, end]);
    if (!earlier || earlier.isPartial) continue;
    const { value } = earlier;
    const change = value > 0 ? shown.value / value - 1 : null;
    comparisons.push({ against, value, change, isEstimate: shown.isEstimate || earlier.isEstimate, isUpToSamePoint });
  }
  return comparisons;
}
