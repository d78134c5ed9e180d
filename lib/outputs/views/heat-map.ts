// A year's use by day and hour.
import type { Calendar, Range } from '../../core/calendar';
import { readConsumption } from '../../store/history/consumption';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { mainRegister } from '../../store/history/registers';

export interface HeatMapDay {
  start: number;
  /** By the hour on the clock; null where nothing is known. The hour that comes twice in autumn holds both. */
  hours: (number | null)[];
  /** The hours that are estimated, or known only in part. */
  unsure: number[];
}

export async function readHeatMap(
  history: History,
  meter: Meter,
  range: Range,
  calendar: Calendar,
): Promise<HeatMapDay[]> {
  const days = new Map<number, HeatMapDay>();
  for (const start of calendar.starts('day', range.from, range.to))
    days.set(start, { start, hours: new Array<null>(24).fill(null), unsure: [] });
  for (const row of await readConsumption(history, meter, mainRegister(meter), range, 'hour', calendar)) {
    const day = days.get(calendar.periodStart('day', row.start));
    if (!day) continue;
    const hour = new Date(calendar.toWallTime(row.start)).getUTCHours();
    day.hours[hour] = (day.hours[hour] ?? 0) + row.value;
    if (row.isEstimate || row.isPartial) day.unsure.push(hour);
  }
  return [...days.values()];
}
