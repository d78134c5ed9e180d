// Times in text telegrams. All are local, and none states its zone.
import { compactTime } from '../../core/time';
import type { Clock } from '../clock';

const STAMP = /^[\d :&-]{10,19}[SW]?$/;

export const isStamp = (text: string): boolean => STAMP.test(text);

/** An odd digit in front is said to be the season. */
function extractDigits(text: string): string {
  const digits = text.replace(/\D/g, '');
  return digits.length % 2 === 1 ? digits.slice(1) : digits;
}

const USUAL_STAMP = /^\d{10}(?:\d\d[SW]?)?$/;

/** `YYMMDDhhmm`, perhaps with century, seconds, separators and S or W. Null for a clock that was never set. */
export function parseStamp(text: string): Clock | null {
  let digits = text.slice(0, 12);
  if (!USUAL_STAMP.test(text)) digits = isStamp(text) ? extractDigits(text).replace(/^20(?=\d{12}$)/, '') : '';
  const local = compactTime(digits.length === 10 ? `${digits}00` : digits);
  if (local === null || digits.charAt(0) >= '7' || digits.startsWith('000101')) return null;
  const season = text.at(-1);
  return season === 'W' || season === 'S' ? { local, summer: season === 'S' } : { local };
}

/** From the rows 0.9.2 and 0.9.1. */
export function parseReadoutClock(date: string, time: string): Clock | null {
  if (!/^[\d-]+$/.test(date) || !/^[\d:]+$/.test(time)) return null;
  const day = extractDigits(date).replace(/^20(?=\d{6}$)/, '');
  return day.length === 6 ? parseStamp(day + extractDigits(time)) : null;
}
