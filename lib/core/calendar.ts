// Where hours, days, months and years begin in a time zone, clock changes included.
import { DAY_MS, HOUR_MS, MINUTE_MS } from './time';
import { offsetsOf } from './time-zone';

export const PERIODS = ['day', 'quarter-hour', 'hour', 'month', 'year'] as const;
export type Period = (typeof PERIODS)[number];

const HAS_OFFSET = /(?:Z|[+-]\d\d(?::?\d\d)?)$/i;
const ISO = /^(\d{4}-\d\d(?:-\d\d)?)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

export const hasOffset = (time: string): boolean => time.length > 10 && HAS_OFFSET.test(time);

export class Calendar {
  private readonly minutesAt: (instant: number) => number;

  /** The host's zone, unless one is named. */
  constructor(readonly zone = '') {
    this.minutesAt = zone === '' ? (instant) => -new Date(instant).getTimezoneOffset() : offsetsOf(zone);
  }

  /** The wall-clock time, counted as if it were UTC. */
  wallOf(instant: number): number {
    return instant + MINUTE_MS * this.minutesAt(instant);
  }

  /** The first instant at which the wall clock shows this time or a later one. */
  instantOf(wall: number): number {
    const [before, after] = [
      wall - MINUTE_MS * this.minutesAt(wall - DAY_MS),
      wall - MINUTE_MS * this.minutesAt(wall + DAY_MS),
    ];
    if (before === after) return before;
    const earlier = Math.min(before, after);
    return this.wallOf(earlier) >= wall ? earlier : Math.max(before, after);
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
    return offset ? instant : this.instantOf(instant);
  }

  /** The start of the period that holds `instant`, or of the one `shift` periods later. */
  startOf(period: Period, instant: number, shift = 0): number {
    const wall = this.wallOf(instant);
    if (period === 'quarter-hour' || period === 'hour') {
      const width = period === 'hour' ? HOUR_MS : 15 * MINUTE_MS;
      return instant - (((wall % width) + width) % width) + shift * width;
    }
    const date = new Date(wall);
    const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
    if (period === 'day') return this.instantOf(Date.UTC(year, month, day + shift));
    return this.instantOf(period === 'month' ? Date.UTC(year, month + shift) : Date.UTC(year + shift, 0));
  }

  /** The starts of the periods from the one that holds `from`, up to but without `to`. */
  *starts(period: Period, from: number, to: number): Generator<number, void> {
    const step = { 'quarter-hour': 15 * MINUTE_MS, hour: HOUR_MS }[period as string];
    for (
      let start = this.startOf(period, from);
      start < to;
      start = step ? start + step : this.startOf(period, start, 1)
    )
      yield start;
  }
}
