/** Minutes east of UTC as `+02:00`. */
export function formatOffset(minutes: number): string {
  const size = Math.abs(minutes);
  const twoDigits = (part: number): string => String(part).padStart(2, '0');
  return `${minutes < 0 ? '-' : '+'}${twoDigits(Math.floor(size / 60))}:${twoDigits(size % 60)}`;
}

/** Seconds since 1970 as a wall-clock time with no offset. Null outside the years 1970 to 9999. */
export function wallClockTime(seconds: number): string | null {
  return seconds >= 0 && seconds < 253_402_300_800 ? new Date(seconds * 1000).toISOString().slice(0, 19) : null;
}

/** Unix seconds as the local time of a zone `offsetMinutes` east of UTC. */
export function zonedTime(unixSeconds: number, offsetMinutes: number): string | null {
  const local = Math.abs(offsetMinutes) < 24 * 60 ? wallClockTime(unixSeconds + offsetMinutes * 60) : null;
  return local && local + formatOffset(offsetMinutes);
}
