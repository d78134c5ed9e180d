// A meter's totals over time: they never fall, and rise no faster than a connection can deliver.
import type { ValueName } from '../../core/obis';
import type { Medium } from '../../core/record';
import { HOUR_MS, MINUTE_MS } from '../../core/time';

interface Bounds {
  /** Always allowed, for registers that move in coarse steps and for telegrams that were held up on the way. */
  step: number;
  perHour: number;
  /** The same for a sub-meter, which only a small connection has. */
  perHourInHome: number;
  most: number;
}

const ENERGY: Bounds = { step: 10_000, perHour: 5e6, perHourInHome: 1e5, most: 1e12 };

const TOTALS = Object.entries({
  energyImport: ENERGY,
  energyImportT1: ENERGY,
  energyImportT2: ENERGY,
  energyExport: ENERGY,
  energyExportT1: ENERGY,
  energyExportT2: ENERGY,
  reactiveEnergyImport: ENERGY,
  reactiveEnergyExport: ENERGY,
  heatEnergy: { step: 300_000, perHour: 2e7, perHourInHome: 1e6, most: 1e13 },
  volume: { step: 10, perHour: 2000, perHourInHome: 60, most: 1e9 },
} satisfies Partial<Record<ValueName, Bounds>>);

/** Water flows back when a boiler warms up or the mains lose pressure, and the meter then counts down. */
const BACK_FLOW_M3 = 0.05;
/** Two meters hardly ever stand this close, as a share of the total. */
const CLOSE = 0.001;
/** So many readings in a row make a new level believed. */
export const CONFIRMATIONS = 3;

/** What one telegram says of one meter. */
export interface Sample {
  values: Readonly<Record<string, number>>;
  medium: Medium | undefined;
  /** When it came, in ms on a clock that never steps. */
  now: number;
  /** By the meter's own clock. */
  time: string | null;
}

interface Level extends Pick<Sample, 'now' | 'time'> {
  value: number;
  /** The meter's time of the level before. */
  earlierTime?: string | null;
}

const between = (earlier?: string | null, later?: string | null): number =>
  Date.parse(later ?? '') - Date.parse(earlier ?? '');

/**
 * The meter's clock counts too, since a recording or a queue delivers hours within a moment. It can be damaged along
 * with the total, so it gets no longer a step than the one that it took last.
 */
function meterTimeSince(from: Level, time: string | null): number {
  const lastStep = between(from.earlierTime, from.time);
  const longest = Number.isNaN(lastStep) ? HOUR_MS : Math.min(Math.max(lastStep, MINUTE_MS), HOUR_MS);
  return Math.min(between(from.time, time) || 0, longest);
}

/** A radio adapter does not say whether its volume is water. */
function allowedFall(name: string, medium: Medium | undefined): number {
  return name === 'volume' && (medium === 'water' || medium === 'other') ? BACK_FLOW_M3 : 0;
}

export class Totals {
  private readonly levels = new Map<string, Level>();
  /** Levels that do not follow from the believed ones, and how often each has come. */
  private readonly unconfirmed = new Map<string, Level & { count: number }>();

  /**
   * A sub-meter's row is repeated in every telegram until its next reading, and reads 0 when its radio link fails. So
   * there a repeat confirms nothing, and 0 is no count.
   */
  constructor(private readonly isSubMeter = false) {}

  get isEmpty(): boolean {
    return this.levels.size === 0;
  }

  /** -1 if a total is below the last one believed, else 1 if one is above it, else 0. */
  compare(values: Sample['values']): number {
    let trend = 0;
    for (const [name, level] of this.levels) {
      const value = values[name] ?? level.value;
      if (value < level.value) return -1;
      if (value > level.value) trend = 1;
    }
    return trend;
  }

  /** Whether the values, as far as they have them, go on from just where these totals stand. */
  areContinuedBy(values: Sample['values']): boolean {
    const levels = [...this.levels].filter(([, { value }]) => value > 0);
    const rises = levels.map(([name, { value }]) => (values[name] ?? value) / value - 1);
    return rises.length > 0 && rises.every((rise) => rise >= 0 && rise <= CLOSE);
  }

  /** Describes a total in the sample that cannot be believed yet, and counts it towards its new level. */
  findImplausible(sample: Sample): string | undefined {
    let found: string | undefined;
    for (const [name, bounds] of TOTALS) {
      const value = sample.values[name];
      if (value === undefined) continue;
      const level = this.levels.get(name);
      const isCount = value !== 0 || !this.isSubMeter;
      const fits = level
        ? value >= level.value - allowedFall(name, sample.medium) && this.isWithinReach(level, value, sample, bounds)
        : Math.abs(value) <= bounds.most;
      if (isCount && fits) this.unconfirmed.delete(name);
      else if (!isCount || this.countUnconfirmed(name, value, sample, bounds) < CONFIRMATIONS) {
        found ??= level ? `${name} went from ${level.value} to ${value}` : `${name} is ${value}`;
      }
    }
    return found;
  }

  believe({ values, now, time }: Sample): void {
    for (const [name] of TOTALS) {
      const value = values[name];
      if (value === undefined) continue;
      const level = this.levels.get(name);
      const isRepeatedRow = this.isSubMeter && time !== null && level?.time === time && level.value === value;
      if (!isRepeatedRow) this.levels.set(name, { value, now, time, earlierTime: level?.time });
      this.unconfirmed.delete(name);
    }
  }

  private isWithinReach(from: Level, value: number, { now, time }: Sample, bounds: Bounds): boolean {
    const beyondStep = Math.abs(value - from.value) - bounds.step;
    if (beyondStep <= 0) return true;
    const perHour = this.isSubMeter ? bounds.perHourInHome : bounds.perHour;
    return beyondStep <= (perHour * Math.max(now - from.now, meterTimeSince(from, time))) / HOUR_MS;
  }

  private countUnconfirmed(name: string, value: number, sample: Sample, bounds: Bounds): number {
    const last = this.unconfirmed.get(name);
    if (this.isSubMeter && last?.value === value) return last.count;
    const goesOn = last && this.isWithinReach(last, value, sample, bounds) && (!this.isSubMeter || value > last.value);
    const count = goesOn ? last.count + 1 : 1;
    this.unconfirmed.set(name, { value, now: sample.now, time: sample.time, count });
    return count;
  }
}
