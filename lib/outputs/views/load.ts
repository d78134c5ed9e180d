// The least and the most that a period asks of the grid: its base load, and its highest quarter hour.
import type { Calendar, Range } from '../../core/calendar';
import { HOUR_MS } from '../../core/time';
import type { Database } from '../../store/database';
import { readConsumption } from '../../store/history/consumption';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { readPeaks } from '../../store/history/peaks';
import { mainRegister } from '../../store/history/registers';
import { findUnit } from './usage';

/** In W. Each is absent where the readings cannot tell. */
export interface Load {
  base?: number;
  peak?: { value: number; time: number; isEstimate: boolean };
}

/** Until this hour no sun hides what the house uses. */
const NIGHT_ENDS = 4;
const KILOWATT_HOUR = 1000;

/** The median of each night's quietest hour. An hour evens out a fridge, and the median the nights that were unusual. */
async function readBaseLoad(
  history: History,
  meter: Meter,
  range: Range,
  calendar: Calendar,
): Promise<number | undefined> {
  const hours = await readConsumption(history, meter, 'energyImport', range, 'hour', calendar);
  const quietest = new Map<number, number>();
  for (const { start, value, isEstimate, isPartial } of hours) {
    const day = calendar.periodStart('day', start);
    if (isEstimate || isPartial || start - day >= NIGHT_ENDS * HOUR_MS) continue;
    quietest.set(day, Math.min(value, quietest.get(day) ?? Infinity));
  }
  const nights = [...quietest.values()].sort((left, right) => left - right);
  return nights[Math.floor((nights.length - 1) / 2)];
}

/** A meter that is locked to whole kWh shows a quarter hour as 0 or 4 kW, whatever was used. */
async function countsWholeKwh(history: History, meter: Meter): Promise<boolean> {
  const totals = await history.readings(meter, mainRegister(meter), {
    from: 0,
    to: Infinity,
    limit: 50,
    isFromEnd: true,
  });
  return totals.length > 0 && totals.every(({ value }) => value % KILOWATT_HOUR === 0);
}

export function readLoad({ archive }: Database, calendar: Calendar, meterId: string, range: Range): Promise<Load> {
  return archive.read(async (history) => {
    const meter = await history.meter(meterId);
    if (!meter || findUnit(meter) !== 'Wh' || (await countsWholeKwh(history, meter))) return {};
    const peaks = await readPeaks(history, meter, mainRegister(meter), range, 'year', calendar);
    const [peak] = peaks.sort((left, right) => right.value - left.value);
    return {
      base: meter.isSigned ? undefined : await readBaseLoad(history, meter, range, calendar),
      peak: peak && { value: peak.value, time: peak.time, isEstimate: peak.isEstimate },
    };
  });
}
