// A household's load as a function of the time alone, so that a restarted simulator carries on where it was.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../core/time';
import { Day, type Load, type Profile } from './load-profiles';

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

/** A quarter hour's load, with the totals at its start. */
type Quarter = Load & Totals & { isLowTariff: boolean };

/** The totals after so many hours of a quarter hour, in which it drew `wattHours`. */
function advance(quarter: Quarter, hours: number, wattHours: number): Totals {
  const drawn = Math.max(0, wattHours);
  return {
    wattHours: quarter.wattHours + drawn,
    lowTariffWattHours: quarter.lowTariffWattHours + (quarter.isLowTariff ? drawn : 0),
    exportWattHours: quarter.exportWattHours + Math.max(0, -wattHours),
    gasM3: quarter.gasM3 + quarter.gasPerHour * hours,
  };
}

/** Adds up a profile day by day, and remembers each midnight and the day that was asked for last. */
class ProfileTotals {
  private readonly midnights: Totals[] = [{ wattHours: 0, lowTariffWattHours: 0, exportWattHours: 0, gasM3: 0 }];
  private latest = { day: NaN, quarters: [] as Quarter[] };

  constructor(private readonly profile: Profile) {}

  quarter(day: number, index: number): Quarter {
    while (FIRST_DAY + this.midnights.length <= day) this.addUp(FIRST_DAY + this.midnights.length - 1);
    if (this.latest.day !== day) this.addUp(day);
    return this.latest.quarters[index] as Quarter;
  }

  private addUp(dayNumber: number): void {
    const day = new Day(dayNumber);
    const quarters: Quarter[] = [];
    let totals = this.midnights[dayNumber - FIRST_DAY] as Totals;
    for (let hour = 0; hour < 24; hour += 0.25) {
      const { watts, gasPerHour } = day.load(this.profile, hour + 0.125);
      const { wattHours, lowTariffWattHours, exportWattHours, gasM3 } = totals;
      // Nights and weekends, as in the Netherlands.
      const isLowTariff = day.isWeekend || hour < 7 || hour >= 23;
      const quarter = { watts, gasPerHour, isLowTariff, wattHours, lowTariffWattHours, exportWattHours, gasM3 };
      quarters.push(quarter);
      totals = advance(quarter, 0.25, watts / 4);
    }
    this.midnights[dayNumber - FIRST_DAY + 1] = totals;
    this.latest = { day: dayNumber, quarters };
  }
}

const totalsByProfile = new Map<Profile, ProfileTotals>();

function profileUsage(unixMilliseconds: number, profile: Profile): Usage {
  // The host's standard time, so that mornings are mornings wherever it runs, and no hour is skipped or doubled.
  const minutesWest = Math.max(new Date(2024, 0).getTimezoneOffset(), new Date(2024, 6).getTimezoneOffset());
  const local = Math.min(Math.max(unixMilliseconds - MINUTE_MS * minutesWest, FIRST_DAY * DAY_MS), LAST_DAY * DAY_MS);
  const totals = totalsByProfile.get(profile) ?? new ProfileTotals(profile);
  totalsByProfile.set(profile, totals);
  const hour = (local % DAY_MS) / HOUR_MS;
  const quarter = totals.quarter(Math.floor(local / DAY_MS), Math.floor(4 * hour));
  const hours = hour % 0.25;
  let { watts } = quarter;
  let wattHours = watts * hours;
  for (const [share, period] of RIPPLES) {
    const speed = (2 * Math.PI) / period;
    watts += share * quarter.watts * Math.sin(speed * hours);
    wattHours += ((share * quarter.watts) / speed) * (1 - Math.cos(speed * hours));
  }
  return Object.assign(advance(quarter, hours, wattHours), { watts, isLowTariff: quarter.isLowTariff });
}

/** Without a profile, the load is steady, and differs in phase from one serial number to the next. */
export function householdAt(unixMilliseconds: number, serial: number, profile?: Profile): HouseholdState {
  const seconds = Math.max(0, unixMilliseconds / 1000 - EPOCH_SECONDS);
  const usage = profile ? profileUsage(unixMilliseconds, profile) : steadyUsage(seconds, serial);
  const volt = (shift: number): number => 230 + 2.5 * Math.sin(seconds / 41 + shift + serial);
  const volts: HouseholdState['volts'] = [volt(0), volt(2), volt(4)];
  return Object.assign(usage, { seconds, volts });
}

export function integerBytes(value: number, width: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(Math.round(value)));
  return bytes.subarray(8 - width);
}
