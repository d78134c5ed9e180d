// Turns local times into instants, through the hour that October has twice and the one that March lacks.
import type { Calendar } from '../../core/calendar';
import { DAY_MS, HOUR_MS } from '../../core/time';
import { isPause, type Steps } from '../steps';
import { END_IS_DATE, END_IS_LOCAL, IS_LOCAL, type Timeline } from './table';

/** A timeline's instants, in the file's order. NaN stands for a local time that never was. */
export interface Instants {
  times: Float64Array;
  /** Empty unless the file gives them. */
  ends: Float64Array;
}

export class Zone {
  private day = NaN;
  private offsetBefore = 0;
  private offsetAfter = 0;

  constructor(readonly calendar: Calendar) {}

  /** The instants at which the clock shows this time: one, two in autumn, or none in spring. */
  findInstants(wall: number): number[] {
    const { calendar } = this;
    const day = Math.floor(wall / DAY_MS) * DAY_MS;
    // Asking for an offset is slow, and rows come day by day.
    if (day !== this.day) {
      this.day = day;
      this.offsetBefore = calendar.toWallTime(day - DAY_MS) - (day - DAY_MS);
      this.offsetAfter = calendar.toWallTime(day + 2 * DAY_MS) - (day + 2 * DAY_MS);
    }
    if (this.offsetBefore === this.offsetAfter) return [wall - this.offsetBefore];
    return [wall - this.offsetBefore, wall - this.offsetAfter].filter(
      (instant) => calendar.toWallTime(instant) === wall,
    );
  }

  /** Likewise for the end of an interval, which may be written by the clock as it was just before a change. */
  findEnds(wall: number): number[] {
    const ends = [...this.findInstants(wall - 1).map((instant) => instant + 1), ...this.findInstants(wall)];
    return [...new Set(ends)].sort((left, right) => left - right);
  }
}

function placeEnd({ times, ends, flags }: Timeline, row: number, start: number, zone: Zone, extra: number): number {
  const flag = flags.get(row);
  const end = ends.get(row) + (flag & END_IS_DATE ? extra : 0);
  if (!(flag & END_IS_LOCAL)) return end;
  const width = end - times.get(row);
  if (flag & IS_LOCAL && width > 0 && width <= HOUR_MS) return start + width;
  return zone.findEnds(end).find((instant) => instant > start) ?? start;
}

/** "From 1 to 31 January" takes in the last day. That shows where no row begins on the date on which another ends. */
function endsIncludeTheirDay({ times, ends }: Timeline): boolean {
  return times.get(1) !== ends.get(0) && times.get(0) !== ends.get(1);
}

/**
 * The doubled hour comes as two runs, or with each time twice in a row. Either way, a time that repeats the one before
 * it is the second, and so is every time after a step back.
 */
export function* placeTimes(timeline: Timeline, zone: Zone, areEnds: boolean): Steps<Instants> {
  const { times: written, flags } = timeline;
  const { length } = written;
  const times = new Float64Array(length);
  const ends = new Float64Array(timeline.ends.length);
  const direction = written.get(0) > written.get(length - 1) + HOUR_MS ? -1 : 1;
  const extra = endsIncludeTheirDay(timeline) ? DAY_MS : 0;
  let hasSteppedBack = false;
  for (let count = 0, row = direction > 0 ? 0 : length - 1; count < length; count++, row += direction) {
    const wall = written.get(row);
    let instant = wall;
    if (flags.get(row) & IS_LOCAL) {
      const [first = NaN, second] = zone.findInstants(wall);
      const before = written.get(row - direction);
      const after = written.get(row + direction);
      hasSteppedBack = second !== undefined && before - wall <= HOUR_MS && (hasSteppedBack || wall < before);
      instant = second !== undefined && (hasSteppedBack || wall === before) ? second : first;
      // The last interval of summer time may end at 03:00, and the last of winter time at 02:00.
      if (areEnds && second === undefined && (Number.isNaN(first) || (after <= wall && wall - after < HOUR_MS)))
        instant = zone.findEnds(wall).at(-2) ?? zone.findEnds(wall)[0] ?? NaN;
    }
    times[row] = instant;
    if (row < ends.length) ends[row] = placeEnd(timeline, row, instant, zone, extra);
    if (isPause(count)) yield null;
  }
  return { times, ends };
}
