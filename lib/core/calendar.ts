// Where hours, days, weeks, months and years begin in a time zone, clock changes included.
import { DAY_MS, HOUR_MS, MINUTE_MS } from './time';
import { createOffsetLookup } from './time-zone';

export const PERIODS = ['day', 'quarter-hour', 'hour', 'week', 'month', 'year'] as const;
export type Period = (typeof PERIODS)[number];

/** In Unix milliseconds. `from` is included, and `to` is not. */
export interface Range {
  from: number;
  to: number;
}

const FIXED_WIDTHS: Partial<Record<Period, number>> = { 'quarter-hour': 15 * MINUTE_MS, hour: HOUR_MS };

const HAS_OFFSET = /(?:Z|[+-]\d\d(?::?\d\d)?)$/i;
const ISO = /^(\d{4}-\d\d(?:-\d\d)?)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

export const hasOffset = (time: string): boolean => time.length > 10 && HAS_OFFSET.test(time);

export class Calendar {
  private readonly minutesAt: (instant: number) => number;

  /** The host's zone, unless one is named. */
  constructor(readonly zone = '') {
    this.minutesAt = zone === '' ? (instant) => -new Date(instant).getTimezoneOffset() : createOffsetLookup(zone);
  }

  /** The wall-clock time, counted as if it were UTC. */
  toWallTime(instant: number): number {
    return instant + MINUTE_MS * this.minutesAt(instant);
  }

  /** The first instant at which the wall clock shows this time or a later one. */
  fromWallTime(wall: number): number {
    const before = wall - MINUTE_MS * this.minutesAt(wall - DAY_MS);
    const after = wall - MINUTE_MS * this.minutesAt(wall + DAY_MS);
    if (before === after) return before;
    const earlier = Math.min(before, after);
    return this.toWallTime(earlier) >= wall ? earlier : Math.max(before, after);
  }

  /** ISO 8601, in this zone unless it has an offset. Null if it is no such time. */
  parse(text: string): number | null {
    const [, date = '', time = '00:00', offset] = ISO.exec(text) ?? [];
    const day = date.length === 7 ? `${date}-01` : date;
    const instant = Date.parse(
      `${day}T${time}${offset?.toUpperCase().replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours: string, minutes?: string) => `${hours}:${minutes ?? '00'}`) ?? 'Z'}`,
    );
    // Date.parse lets 30 February run over into March.
    if (Number.isNaN(instant) || !new Date(`${day}T00:00Z`).toISOString().startsWith(day)) return null;
    return offset ? instant : this.fromWallTime(instant);
  }

  /** The start of the period that holds `instant`, or of the one `shift` periods later. Weeks begin on Monday (ISO 8601). */
  periodStart(period: Period, instant: number, shift = 0): number {
    const wall = this.toWallTime(instant);
    const width = FIXED_WIDTHS[period];
    if (width) return instant - (((wall % width) + width) % width) + shift * width;
    const date = new Date(wall);
    const year = date.getUTCFullYear();
    const month = date.getUTCMonth();
    const day = date.getUTCDate();
    if (period === 'year') return this.fromWallTime(Date.UTC(year + shift, 0));
    if (period === 'month') return this.fromWallTime(Date.UTC(year, month + shift));
    const sinceMonday = (date.getUTCDay() + 6) % 7;
    return this.fromWallTime(Date.UTC(year, month, period === 'week' ? day - sinceMonday + 7 * shift : day + shift));
  }

  /** The start of the period after the one that begins at `start`. */
  next(period: Period, start: number): number {
    const width = FIXED_WIDTHS[period];
    return width ? start + width : this.periodStart(period, start, 1);
  }

  /** The starts of the periods from the one that holds `from`, up to but without `to`. */
  *starts(period: Period, from: number, to: number): Generator<number, void> {
    for (let start = this.periodStart(period, from); start < to; start = this.next(period, start)) yield start;
  }
}
