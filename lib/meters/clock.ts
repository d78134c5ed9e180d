import type { Finding } from '../core/findings';
import { formatOffset, localTime } from '../core/time';
import type { TimeZone } from '../core/time-zone';

export interface Clock {
  local: string;
  /** Minutes east of UTC, if the meter states them. */
  offset?: number;
  /** True for summer time, and false for standard time whatever the date. */
  summer?: boolean;
  /** The offset counts only if the user's zone bears it out. */
  isDoubtful?: boolean;
}

export const DATE_TIME_BYTES = 12;
const NOT_GIVEN = 0xff;
const SUMMER_TIME = 0x80;

/** A COSEM date-time; null if it names no moment. */
export function readDateTime(bytes: Buffer, at: number): Clock | null {
  const byte = (index: number): number => bytes[at + index] ?? NOT_GIVEN;
  const second = byte(7) === NOT_GIVEN ? 0 : byte(7);
  const local = localTime([byte(0) * 256 + byte(1), byte(2), byte(3), byte(5), byte(6), second]);
  if (local === null) return null;
  // UTC = local + deviation, and summer time is already part of it. 8000 means not given.
  const deviation = ((byte(9) << 24) >> 16) | byte(10);
  const clock: Clock = Math.abs(deviation) <= 14 * 60 ? { local, offset: 0 - deviation } : { local };
  // A clear bit proves nothing: an E450 leaves it clear in the header all summer.
  if (byte(11) !== NOT_GIVEN && byte(11) & SUMMER_TIME) clock.summer = true;
  return clock;
}

/** A meter may keep to standard time all year, and a fixed offset knows no summer time. */
function fitsZone(local: string, offset: number, summer: boolean | undefined, zone: TimeZone): boolean {
  const stated = local + formatOffset(offset);
  const standard = zone(local, false);
  if (stated === standard || stated === zone(local, true)) return true;
  return summer === true && standard === local + formatOffset(offset - 60);
}

/** Where the user's zone contradicts the meter's offset, the zone wins, and `warnings` is told. */
export function formatClock(clock: Clock | null, zone: TimeZone | undefined, warnings?: Finding[]): string | null {
  if (!clock) return null;
  const { local, offset, summer, isDoubtful } = clock;
  if (offset === undefined || (isDoubtful && !zone)) return zone ? zone(local, summer) : local;
  if (!zone || fitsZone(local, offset, summer, zone)) return local + formatOffset(offset);
  const message = `The meter states the offset ${formatOffset(offset)}, which the time zone that is set does not have. The zone is used.`;
  warnings?.push({ code: 'offset-overruled', message });
  // Some meters only have the sign the wrong way round.
  return fitsZone(local, -offset, summer, zone) ? local + formatOffset(-offset) : zone(local, summer);
}
