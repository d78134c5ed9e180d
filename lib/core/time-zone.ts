// Offsets from UTC, for the wall-clock times that meters send.
import { BoundedMap } from './bounded-map';
import { SetupError } from './findings';
import { isBlank } from './objects';
import { DAY_MS, formatOffset, MINUTE_MS } from './time';

/**
 * Adds an offset to a wall-clock time. `summer` is what the meter says: true settles the hour that occurs twice, and
 * false means standard time whatever the date, since some meters keep to it all year.
 */
export type TimeZone = (local: string, summer?: boolean) => string;

function parseOffset(text: string): number | null {
  const match = /^(?:UTC|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?)?$/.exec(text);
  if (!match || Number(match[2]) > 14) return null;
  return (match[1] === '-' ? -1 : 1) * (Number(match[2] ?? 0) * 60 + Number(match[3] ?? 0));
}

/** Minutes east of UTC at each instant, for a name such as `Europe/Vienna` or a fixed offset such as `+01:00`. */
export function createOffsetLookup(name: string): (instant: number) => number {
  const fixed = parseOffset(name);
  if (fixed !== null) return () => fixed;
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    return (instant) => parseOffset(format.format(instant).replace(/^.* /, '')) ?? 0;
  } catch {
    throw new SetupError('bad-setting', 'The time zone must be a name such as Europe/Vienna, or an offset: +01:00.');
  }
}

export function createTimeZone(name: string): TimeZone {
  const offsetAt = createOffsetLookup(name);
  // Asking Intl costs as much as a whole telegram, which may hold several times.
  const minutes = new BoundedMap<number, { offsets: number[]; standard: number }>(512);
  const offsetsAround = (wall: number): { offsets: number[]; standard: number } => {
    const around = new Set([offsetAt(wall - DAY_MS), offsetAt(wall + DAY_MS)]);
    const year = new Date(wall).getUTCFullYear();
    return {
      offsets: [...around].filter((offset) => offsetAt(wall - offset * MINUTE_MS) === offset),
      standard: Math.min(offsetAt(Date.UTC(year, 0)), offsetAt(Date.UTC(year, 6))),
    };
  };
  return (local, summer) => {
    const wall = Date.parse(`${local}Z`);
    const minute = Math.floor(wall / MINUTE_MS);
    const known = minutes.get(minute) ?? offsetsAround(wall);
    minutes.set(minute, known);
    if (summer === false) return local + formatOffset(known.standard);
    const [before, after] = known.offsets;
    // The hour that is skipped in spring has no offset.
    if (before === undefined) return local;
    if (after === undefined) return local + formatOffset(before);
    const age = (offset: number): number => Math.abs(Date.now() - (wall - offset * MINUTE_MS));
    return local + formatOffset((summer ?? age(before) < age(after)) ? before : after);
  };
}

/** Reads the `timeZone` setting, which may be empty. */
export function optionalTimeZone(setting: unknown): TimeZone | undefined {
  return isBlank(setting) ? undefined : createTimeZone(String(setting).trim());
}
