import { formatOffset, localTime } from '../core/time';
import type { TimeZone } from '../core/time-zone';

export interface Clock {
  local: string;
  /** Minutes east of UTC, if the meter states them. */
  offset?: number;
  summer?: boolean;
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
  const deviation = bytes.readInt16BE(at + 9);
  if (Math.abs(deviation) <= 14 * 60) return { local, offset: 0 - deviation };
  // A clear bit proves nothing: an E450 leaves it clear in the header all summer.
  return byte(11) !== NOT_GIVEN && byte(11) & SUMMER_TIME ? { local, summer: true } : { local };
}

export function isoTimeOf(clock: Clock | null, zone: TimeZone | undefined): string | null {
  if (!clock) return null;
  if (clock.offset !== undefined) return clock.local + formatOffset(clock.offset);
  return zone ? zone(clock.local, clock.summer) : clock.local;
}
