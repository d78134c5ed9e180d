// What the dashboard shows of a month's charges.
import type { Calendar } from '../core/calendar';
import type { Range } from '../store/history/consumption';
import type { ChargeSummary } from '../store/charges/lists';
import type { View } from '../store/view';

export interface ChargeRow extends ChargeSummary {
  at: number;
  endAt: number | null;
  name: string;
}

export function monthAround(calendar: Calendar, time: number): Range {
  return { from: calendar.startOf('month', time), to: calendar.startOf('month', time, 1) };
}

export function chargeRowOf(charge: ChargeSummary & { at: number }, { calendar, nameOf }: View): ChargeRow {
  return { ...charge, endAt: charge.end ? calendar.parse(charge.end) : null, name: nameOf(charge.meterId ?? '') };
}
