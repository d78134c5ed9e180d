// The quarter hour with the highest mean power in each period, by which grid operators set a demand charge.
import type { Calendar, Period, Range } from '../../core/calendar';
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import { HOUR_MS } from '../../core/time';
import { QUARTER_HOUR, floorTo } from './buckets';
import { listPeriods, LONGEST_STEP_FOR_QUARTER_HOURS, readRises } from './consumption';
import type { History } from './history';
import type { Meter } from './meters';
import { knownSpan } from './registers';
import type { Rise } from './rise';

const QUARTERS_AT_ONCE = 3000;

/** With `isEstimate`, some quarter hour of the period is one, so the true peak may be another. */
export interface Peak extends Rise {
  start: number;
  end: number;
  /** When the quarter hour began. Of equal ones it is the first. */
  time: number;
  isPartial: boolean;
}

export function peakUnit(register: ValueName): string {
  const unit = VALUE_UNITS[register] ?? '';
  return unit.endsWith('h') ? unit.slice(0, -1) : `${unit}/h`;
}

/** A quarter hour that is known only in part counts with what is known, so that a few seconds never make a peak. */
export async function readPeaks(
  history: History,
  meter: Meter,
  name: string,
  range: Range,
  period: Period,
  calendar: Calendar,
): Promise<Peak[]> {
  const edges = await listPeriods(meter, name, range, period, calendar);
  const span = knownSpan(meter, name);
  if (!span || edges.length === 0) return [];
  const last = Math.min(range.to, span.to + 1);
  const periods = new Map<number, Omit<Peak, 'isPartial'> & { known: number }>();
  let index = 0;
  for (
    let first = floorTo(Math.max(range.from, span.from), QUARTER_HOUR);
    first < last;
    first += QUARTERS_AT_ONCE * QUARTER_HOUR
  ) {
    const count = Math.min(QUARTERS_AT_ONCE, Math.ceil((last - first) / QUARTER_HOUR));
    const boundaries = Array.from({ length: count + 1 }, (_, quarter) =>
      Math.min(Math.max(first + quarter * QUARTER_HOUR, range.from), range.to),
    );
    const rises = await readRises(history, meter, name, boundaries, LONGEST_STEP_FOR_QUARTER_HOURS);
    for (const [quarter, rise] of rises.entries()) {
      if (!rise) continue;
      const time = first + quarter * QUARTER_HOUR;
      while ((edges[index + 1] ?? Infinity) <= time) index++;
      const start = edges[index] as number;
      const value = rise.value * (HOUR_MS / QUARTER_HOUR);
      const peak = periods.get(start) ?? {
        start,
        end: edges[index + 1] as number,
        time,
        value,
        isEstimate: false,
        known: 0,
      };
      periods.set(start, peak);
      if (value > peak.value) Object.assign(peak, { time, value });
      peak.isEstimate ||= rise.isEstimate;
      if (!rise.isPartial) peak.known += rise.to - rise.from;
    }
  }
  return [...periods.values()].map(({ known, ...peak }) => ({ ...peak, isPartial: known < peak.end - peak.start }));
}
