export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const TWO_DIGITS = Array.from({ length: 100 }, (_, part) => String(part).padStart(2, '0'));
const twoDigits = (part: number): string => TWO_DIGITS[part] ?? String(part);

/** Year, month, day, hour, minute, second. */
export type DateFields = readonly [number, number, number, number, number, number];

function daysIn(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function isRealTime([year, month, day, hour, minute, second]: DateFields): boolean {
  const isDate = year >= 1900 && year <= 9999 && month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month);
  return isDate && hour < 24 && minute < 60 && second < 60;
}

/** ISO 8601 with no offset; null if there is no such moment. */
export function localTime(fields: DateFields): string | null {
  if (!isRealTime(fields)) return null;
  const [year, month, day, hour, minute, second] = fields;
  return `${year}-${twoDigits(month)}-${twoDigits(day)}T${twoDigits(hour)}:${twoDigits(minute)}:${twoDigits(second)}`;
}

/** `YYMMDDhhmmss`, as DSMR and PCDF write it. */
export function compactTime(digits: string): string | null {
  const digit = (index: number): number => digits.charCodeAt(index) - 0x30;
  const part = (index: number): number => 10 * digit(2 * index) + digit(2 * index + 1);
  return /^\d{12}$/.test(digits) ? localTime([2000 + part(0), part(1), part(2), part(3), part(4), part(5)]) : null;
}

/** Minutes east of UTC as `+02:00`. */
export function formatOffset(minutes: number): string {
  const size = Math.abs(minutes);
  return `${minutes < 0 ? '-' : '+'}${twoDigits(Math.floor(size / 60))}:${twoDigits(size % 60)}`;
}

const DAY = 86_400;
let formattedDay = NaN;
let dayText = '';

/** Seconds since 1970 as a wall-clock time with no offset. Null outside the years 1970 to 9999. */
export function wallClockTime(seconds: number): string | null {
  if (!(seconds >= 0 && seconds < 253_402_300_800)) return null;
  const day = Math.floor(seconds / DAY);
  const second = Math.floor(seconds % DAY);
  // Formatting a date is slow, and records come day by day.
  if (day !== formattedDay) {
    formattedDay = day;
    dayText = new Date(day * DAY * 1000).toISOString().slice(0, 11);
  }
  const hour = Math.floor(second / 3600);
  const minute = Math.floor(second / 60) % 60;
  return `${dayText}${twoDigits(hour)}:${twoDigits(minute)}:${twoDigits(second % 60)}`;
}

/** Unix seconds as the local time of a zone `offsetMinutes` east of UTC. */
export function zonedTime(unixSeconds: number, offsetMinutes: number): string | null {
  const local = Math.abs(offsetMinutes) < 24 * 60 ? wallClockTime(unixSeconds + offsetMinutes * 60) : null;
  return local && local + formatOffset(offsetMinutes);
}
