// Times as people write them in a question: dates, Unix times, distances from now, and days and periods by name.
import { types } from 'node:util';
import type { Calendar, Period } from './calendar';
import { DAY_MS, HOUR_MS, MINUTE_MS } from './time';

export interface NamedTime {
  start: number;
  /** For a whole day or period, such as `yesterday` or `2026-06`. */
  end?: number;
}

/** A capital M is refused, because it means months in Grafana and minutes in lower case. */
const UNITS: [spelling: RegExp, milliseconds: number][] = [
  [/^(?:s|sec(?:ond)?s?)$/i, 1000],
  [/^m$/, MINUTE_MS],
  [/^min(?:ute)?s?$/i, MINUTE_MS],
  [/^(?:h|hours?)$/i, HOUR_MS],
  [/^(?:d|days?)$/i, DAY_MS],
  [/^(?:w|weeks?)$/i, 7 * DAY_MS],
  [/^(?:y|years?)$/i, 365 * DAY_MS],
];
const SYNONYMS = new Map([
  ['today', 'this day'],
  ['yesterday', 'last day'],
  ['tomorrow', 'next day'],
  ['week', 'this week'],
  ['month', 'this month'],
  ['year', 'this year'],
]);
const SHIFTS = ['last', 'this', 'next'];

/** As milliseconds this is in 1973, and as seconds in the year 5138. */
const MOST_SECONDS = 1e11;

function wholePeriod(period: Period, start: number | null, calendar: Calendar): NamedTime | null {
  return start === null ? null : { start, end: calendar.next(period, start) };
}

function readNumber(number: number, calendar: Calendar): NamedTime | null {
  if (/^(?:19|20|21)\d\d$/.test(String(number))) return wholePeriod('year', calendar.parse(`${number}-01`), calendar);
  return { start: Math.abs(number) < MOST_SECONDS ? 1000 * number : number };
}

/** The same time of day so many months away, or on the last day of a month that is too short. */
function addMonths(now: number, months: number, calendar: Calendar): number {
  const date = new Date(calendar.toWallTime(now));
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months);
  if (date.getUTCDate() < day) date.setUTCDate(0);
  return calendar.fromWallTime(date.getTime());
}

function readDistance(amount: number, unit: string, calendar: Calendar, now: number): NamedTime | null {
  if (/^(?:mo|months?)$/i.test(unit))
    return Number.isInteger(amount) && Math.abs(amount) < 12_000 ? { start: addMonths(now, amount, calendar) } : null;
  const [, milliseconds] = UNITS.find(([spelling]) => spelling.test(unit)) ?? [];
  return milliseconds ? { start: now + amount * milliseconds } : null;
}

/** ISO 8601, or day.month.year. A date with slashes is refused, since its order differs from country to country. */
export function readDate(text: string, calendar: Calendar): NamedTime | null {
  const iso = text
    .replace(/^(\d\d?)\. ?(\d\d?)\. ?(\d{4}),?/, (_, day: string, month: string, year: string) =>
      [year, month.padStart(2, '0'), day.padStart(2, '0')].join('-'),
    )
    .replace(/ (\d):/, ' 0$1:');
  const start = calendar.parse(iso);
  if (iso.length <= '2026-06-01'.length)
    return wholePeriod(iso.length > '2026-06'.length ? 'day' : 'month', start, calendar);
  return start === null ? null : { start };
}

/** Null if it is no time. */
export function readNamedTime(given: unknown, calendar: Calendar, now: number): NamedTime | null {
  if (types.isDate(given)) return { start: given.getTime() };
  if (typeof given === 'number') return readNumber(given, calendar);
  if (typeof given !== 'string') return null;
  const text = given.trim().replace(/\s+/g, ' ');
  // Eight digits would be a date without its dashes as well as a time in 1970.
  if (/^(?:(?:19|20|21)\d\d|\d{9,}(?:\.\d+)?)$/.test(text)) return readNumber(Number(text), calendar);
  const [, amount, unit = ''] = /^([+-]\d+(?:\.\d+)?) ?([a-z]+)$/i.exec(text) ?? [];
  if (amount) return readDistance(Number(amount), unit, calendar, now);
  const words = text.toLowerCase();
  if (words === 'now') return { start: now + 1 };
  const [, shift = '', name] =
    /^(last|this|next)[ _-]?(hour|day|week|month|year)$/.exec(SYNONYMS.get(words) ?? words) ?? [];
  const period = name as Period | undefined;
  if (period) return wholePeriod(period, calendar.periodStart(period, now, SHIFTS.indexOf(shift) - 1), calendar);
  return readDate(text, calendar);
}
