import { wallClockTime, zonedTime } from '../../core/time';
import type { SmlValue } from './tl-reader';

const CLOCK_UNSET = 0xffffffff;

export interface Timestamp {
  unixSeconds: number;
  /** Zone and summer time together; null if the meter states neither. */
  offsetMinutes: number | null;
}

/** The form [1, n], which is no date. Holley leaves out the wrapper. */
export function readSecondsIndex(time: SmlValue): number | null {
  const seconds = Array.isArray(time) && time[0] === 1 ? time[1] : time;
  return typeof seconds === 'number' ? seconds : null;
}

/** The forms [2, n] and [3, [n, zone, summer]]. */
export function readTimestamp(time: SmlValue): Timestamp | null {
  if (!Array.isArray(time)) return null;
  const form = time[0];
  const content = time[1];
  if (form === 2 && typeof content === 'number') return { unixSeconds: content, offsetMinutes: null };
  if (form !== 3 || !Array.isArray(content)) return null;
  const [unixSeconds, zone, summer] = content;
  if (typeof unixSeconds !== 'number' || typeof zone !== 'number' || typeof summer !== 'number') return null;
  return { unixSeconds, offsetMinutes: zone + summer };
}

export function formatSmlTime(time: SmlValue): string | null {
  const stamp = readTimestamp(time);
  if (!stamp || stamp.unixSeconds === CLOCK_UNSET) return null;
  if (stamp.offsetMinutes !== null) return zonedTime(stamp.unixSeconds, stamp.offsetMinutes);
  const utc = wallClockTime(stamp.unixSeconds);
  return utc && `${utc}Z`;
}
