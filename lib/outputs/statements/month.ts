// The months and times of statements, in the database's time zone.
import type { Calendar, Range } from '../../core/calendar';
import { SetupError } from '../../core/findings';
import { isBlank } from '../../core/objects';
import { asText } from '../../core/settings';
import { formatOffset, MINUTE_MS } from '../../core/time';

/** ISO 8601 with the zone's offset, so that a frozen statement needs no calendar to show it. */
export function formatTime(calendar: Calendar, instant: number): string {
  const wall = calendar.toWallTime(instant);
  return new Date(wall).toISOString().slice(0, 19) + formatOffset(Math.round((wall - instant) / MINUTE_MS));
}

export const formatMonth = (calendar: Calendar, instant: number): string => formatTime(calendar, instant).slice(0, 7);

/** `2026-03`, or `last`, which is the default. */
export function readMonth(given: unknown, calendar: Calendar): string {
  const text = asText(given);
  if (isBlank(given) || text === 'last') return formatMonth(calendar, calendar.periodStart('month', Date.now(), -1));
  if (/^(?:19[7-9]\d|[2-8]\d{3})-(?:0[1-9]|1[0-2])$/.test(text)) return text;
  throw new SetupError('bad-setting', 'month must be a month such as 2026-03, or last.');
}

export function monthSpan(calendar: Calendar, month: string): Range {
  const from = calendar.fromWallTime(Date.parse(`${month}-01T00:00Z`));
  return { from, to: calendar.periodStart('month', from, 1) };
}
