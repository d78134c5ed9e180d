import { SetupError } from './findings';
import { formatOffset } from './time';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

/** Adds an offset to a wall-clock time. `summer` settles the hour that occurs twice, if the meter tells. */
export type TimeZone = (local: string, summer?: boolean) => string;

function minutesOf(text: string): number | null {
  const match = /^(?:UTC|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?)?$/.exec(text);
  if (!match || Number(match[2]) > 14) return null;
  return (match[1] === '-' ? -1 : 1) * (Number(match[2] ?? 0) * 60 + Number(match[3] ?? 0));
}

/** Minutes east of UTC at each instant, for a name such as `Europe/Vienna` or a fixed offset such as `+01:00`. */
export function offsetsOf(name: string): (instant: number) => number {
  const fixed = minutesOf(name);
  if (fixed !== null) return () => fixed;
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    return (instant) => minutesOf(format.format(instant).replace(/^.* /, '')) ?? 0;
  } catch {
    throw new SetupError('bad-setting', 'The time zone must be a name such as Europe/Vienna, or an offset: +01:00.');
  }
}

export function createTimeZone(name: string): TimeZone {
  const offsetAt = offsetsOf(name);
  let minute = '';
  let offsets: number[] = [];
  return (local, summer) => {
    const wall = Date.parse(`${local}Z`);
    if (!local.startsWith(minute) || minute === '') {
      minute = local.slice(0, 16);
      const around = new Set([offsetAt(wall - DAY), offsetAt(wall + DAY)]);
      offsets = [...around].filter((offset) => offsetAt(wall - offset * MINUTE) === offset);
    }
    const [before, after] = offsets;
    // The hour that is skipped in spring has no offset.
    if (before === undefined) return local;
    if (after === undefined) return local + formatOffset(before);
    const age = (offset: number): number => Math.abs(Date.now() - (wall - offset * MINUTE));
    return local + formatOffset((summer ?? age(before) < age(after)) ? before : after);
  };
}
