// The standing charge: each day bears the same share of its year, whether it has 23, 24 or 25 hours.
import type { Calendar, Range } from '../../core/calendar';
import { divideDecimals, multiplyDecimals, shiftDecimal, sumDecimals } from '../../core/decimal';
import { DAY_MS } from '../../core/time';
import { SHARE_PLACES } from './money';

/** A day of 23, 24 or 25 hours divides into whole ticks for each of its milliseconds. */
const TICKS_IN_A_DAY = 23n * 25n * BigInt(DAY_MS);

export interface StandingCharge {
  /** Net, and not rounded. */
  amount: string;
  days: string;
}

function daysInYear(year: number): number {
  return (Date.UTC(year + 1, 0) - Date.UTC(year, 0)) / DAY_MS;
}

/** Local days since 1970, in ticks. */
function toTicks(calendar: Calendar, instant: number): bigint {
  const day = Math.floor(calendar.toWallTime(instant) / DAY_MS);
  const start = calendar.fromWallTime(day * DAY_MS);
  if (instant === start) return BigInt(day) * TICKS_IN_A_DAY;
  const length = calendar.fromWallTime((day + 1) * DAY_MS) - start;
  return BigInt(day) * TICKS_IN_A_DAY + (BigInt(instant - start) * TICKS_IN_A_DAY) / BigInt(length);
}

export function standingCharge(calendar: Calendar, yearlyCharge: string, { from, to }: Range): StandingCharge {
  const begin = toTicks(calendar, from);
  const end = toTicks(calendar, to);
  const amounts: string[] = [];
  for (let at = begin; at < end;) {
    const year = new Date(Number(at / TICKS_IN_A_DAY) * DAY_MS).getUTCFullYear();
    const newYear = BigInt(Date.UTC(year + 1, 0) / DAY_MS) * TICKS_IN_A_DAY;
    const ticks = (end < newYear ? end : newYear) - at;
    const ticksInYear = BigInt(daysInYear(year)) * TICKS_IN_A_DAY;
    amounts.push(divideDecimals(multiplyDecimals(yearlyCharge, String(ticks)), String(ticksInYear), SHARE_PLACES));
    at += ticks;
  }
  const days = divideDecimals(String(end - begin), String(TICKS_IN_A_DAY), 6);
  return { amount: sumDecimals(amounts), days: shiftDecimal(days, 0) };
}
