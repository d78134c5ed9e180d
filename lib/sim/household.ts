// A household's load as a function of the time alone, so that a restarted simulator carries on where it was.

/** Simulated counters count from here. */
export const EPOCH_SECONDS = Date.UTC(2026, 0, 1) / 1000;

const BASE_WATTS = 620;
/** Amplitude in watts, period in seconds. Together they stay below the base load. */
const WAVES = [
  [250, 86_400],
  [190, 613],
  [110, 97],
  [40, 23],
] as const;

export interface HouseholdState {
  seconds: number;
  watts: number;
  wattHours: number;
  volts: [number, number, number];
}

export function householdAt(unixMilliseconds: number, serial: number): HouseholdState {
  const seconds = Math.max(0, unixMilliseconds / 1000 - EPOCH_SECONDS);
  let watts = BASE_WATTS;
  let wattSeconds = BASE_WATTS * seconds;
  for (const [amplitude, period] of WAVES) {
    const speed = (2 * Math.PI) / period;
    const phase = speed * seconds + serial * period;
    watts += amplitude * Math.sin(phase);
    wattSeconds += (amplitude / speed) * (1 - Math.cos(phase));
  }
  const volt = (shift: number): number => 230 + 2.5 * Math.sin(seconds / 41 + shift + serial);
  return { seconds, watts, wattHours: wattSeconds / 3600, volts: [volt(0), volt(2), volt(4)] };
}

export function integerBytes(value: number, width: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(Math.round(value)));
  return bytes.subarray(8 - width);
}
