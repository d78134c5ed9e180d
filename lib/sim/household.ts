// A household's load as a function of the time alone, so that a restarted simulator carries on where it was.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../core/time';
import { Day, type Profile } from './load-profiles';

/** Simulated counters count from here. */
export const EPOCH_SECONDS = Date.UTC(2026, 0, 1) / 1000;

export interface HouseholdState {
  seconds: number;
  /** Negative while it feeds in. */
  watts: number;
  /** What was drawn, and the part of that in the low tariff. */
  wattHours: number;
  lowTariffWattHours: number;
  exportWattHours: number;
  gasM3: number;
  isLowTariff: boolean;
  volts: [number, number, number];
}

type Usage = Omit<HouseholdState, 'seconds' | 'volts'>;
type Totals = Omit<Usage, 'watts' | 'isLowTariff'>;

const STEADY_WATTS = 620;
/** Amplitude in watts, period in seconds. Together they stay below the steady load. */
const WAVES = [
  [250, 86_400],
  [190, 613],
  [110, 97],
  [40, 23],
] as const;

/** It always draws, so that a flow that is tried at any hour sees its totals rise. */
function steadyUsage(seconds: number, serial: number): Usage {
  let watts = STEADY_WATTS;
  let wattSeconds = STEADY_WATTS * seconds;
  for (const [amplitude, period] of WAVES) {
    const speed = (2 * Math.PI) / period;
    const phase = speed * seconds + serial * period;
    watts += amplitude * Math.sin(phase);
    wattSeconds += (amplitude / speed) * (1 - Math.cos(phase));
  }
  const wattHours = wattSeconds / 3600;
  return {
    watts,
    wattHours,
    lowTariffWattHours: 0.45 * wattHours,
    exportWattHours: 0,
    gasM3: wattHours / 6000,
    isLowTariff: false,
  };
}

/** The meters of the profiles were installed on this day, and stand still after a century. */
const FIRST_DAY = Date.UTC(2024, 0, 1) / DAY_MS;
const LAST_DAY = FIRST_DAY + 36_525;
/** A share of the load, and the period in hours. Whole periods fill a quarter hour, so they leave its energy as it is. */
const RIPPLES = [
  [0.12, 1 / 8],
  [0.06, 1 / 36],
  [0.03, 1 / 148],
] as const;

/** The profile's state after so many hours of a day that began with `before`. */
function usageDuring(profile: Profile, dayNumber: number, hours: number, before: Totals): Usage {
  const day = new Day(dayNumber);
  const usage = { ...before, watts: 0, isLowTariff: false };
  for (let hour = 0; hour <= hours && hour < 24; hour += 0.25) {
    const { watts, gasPerHour } = day.load(profile, hour + 0.125);
    const passed = Math.min(0.25, hours - hour);
    let wattHours = watts * passed;
    usage.watts = watts;
    for (const [share, period] of passed < 0.25 ? RIPPLES : []) {
      const speed = (2 * Math.PI) / period;
      usage.watts += share * watts * Math.sin(speed * passed);
      wattHours += ((share * watts) / speed) * (1 - Math.cos(speed * passed));
    }
    // Nights and weekends, as in the Netherlands.
    usage.isLowTariff = day.isWeekend || hour < 7 || hour >= 23;
    usage.wattHours += Math.max(0, wattHours);
    if (usage.isLowTariff) usage.lowTariffWattHours += Math.max(0, wattHours);
    usage.exportWattHours += Math.max(0, -wattHours);
    usage.gasM3 += gasPerHour * passed;
  }
  return usage;
}

/** For each profile, its totals at the start of each day. */
const midnights = new Map<Profile, Totals[]>();

function profileUsage(unixMilliseconds: number, profile: Profile): Usage {
  // The host's standard time, so that mornings are mornings wherever it runs, and no hour is skipped or doubled.
  const minutesWest = Math.max(new Date(2024, 0).getTimezoneOffset(), new Date(2024, 6).getTimezoneOffset());
  const local = Math.min(Math.max(unixMilliseconds - MINUTE_MS * minutesWest, FIRST_DAY * DAY_MS), LAST_DAY * DAY_MS);
  const day = Math.floor(local / DAY_MS);
  const totals = midnights.get(profile) ?? [{ wattHours: 0, lowTariffWattHours: 0, exportWattHours: 0, gasM3: 0 }];
  midnights.set(profile, totals);
  while (FIRST_DAY + totals.length <= day)
    totals.push(usageDuring(profile, FIRST_DAY + totals.length - 1, 24, totals.at(-1) as Totals));
  return usageDuring(profile, day, (local - day * DAY_MS) / HOUR_MS, totals[day - FIRST_DAY] as Totals);
}

/** Without a profile, the load is steady, and differs in phase from one serial number to the next. */
export function householdAt(unixMilliseconds: number, serial: number, profile?: Profile): HouseholdState {
  const seconds = Math.max(0, unixMilliseconds / 1000 - EPOCH_SECONDS);
  const usage = profile ? profileUsage(unixMilliseconds, profile) : steadyUsage(seconds, serial);
  const volt = (shift: number): number => 230 + 2.5 * Math.sin(seconds / 41 + shift + serial);
  return { ...usage, seconds, volts: [volt(0), volt(2), volt(4)] };
}

export function integerBytes(value: number, width: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(Math.round(value)));
  return bytes.subarray(8 - width);
}
