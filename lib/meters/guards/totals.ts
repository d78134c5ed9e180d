// A meter's totals over time: they never fall, and rise no faster than a connection can deliver.
import type { ValueName } from '../../core/obis';

interface Bounds {
  /** Always allowed, for registers that move in coarse steps and for telegrams that were held up on the way. */
  step: number;
  perHour: number;
  most: number;
}

const ENERGY: Bounds = { step: 10_000, perHour: 5e6, most: 1e12 };

const TOTALS = Object.entries({
  energyImport: ENERGY,
  energyImportT1: ENERGY,
  energyImportT2: ENERGY,
  energyExport: ENERGY,
  energyExportT1: ENERGY,
  energyExportT2: ENERGY,
  reactiveEnergyImport: ENERGY,
  reactiveEnergyExport: ENERGY,
  heatEnergy: { step: 300_000, perHour: 2e7, most: 1e13 },
  volume: { step: 10, perHour: 2000, most: 1e9 },
} satisfies Partial<Record<ValueName, Bounds>>);

const MINUTE = 60_000;
const HOUR = 3_600_000;
/** Two meters hardly ever stand this close, as a share of the total. */
const CLOSE = 0.001;
/** So many telegrams in a row make a new level believed. */
export const WITNESSES = 3;

/** When a telegram came by our clock, in ms, and what the meter's own clock said. */
export interface Moment {
  now: number;
  time: string | null;
}

interface Level extends Moment {
  value: number;
  /** The meter's time of the level before. */
  earlierTime?: string | null;
}

type Values = Readonly<Record<string, number>>;

const between = (earlier?: string | null, later?: string | null): number =>
  Date.parse(later ?? '') - Date.parse(earlier ?? '');

/**
 * The meter's clock counts too, since a recording or a queue delivers hours within a moment. It can be damaged along
 * with the total, so it gets no longer a step than the one that it took last.
 */
function meterTimeSince(from: Level, time: string | null): number {
  const lastStep = between(from.earlierTime, from.time);
  const longest = Number.isNaN(lastStep) ? HOUR : Math.min(Math.max(lastStep, MINUTE), HOUR);
  return Math.min(between(from.time, time) || 0, longest);
}

function isWithinReach(from: Level, value: number, { now, time }: Moment, { step, perHour }: Bounds): boolean {
  const beyondStep = Math.abs(value - from.value) - step;
  if (beyondStep <= 0) return true;
  return beyondStep <= (perHour * Math.max(now - from.now, meterTimeSince(from, time))) / HOUR;
}

export class Totals {
  private readonly levels = new Map<string, Level>();
  private readonly rivals = new Map<string, Level & { witnesses: number }>();

  get isEmpty(): boolean {
    return this.levels.size === 0;
  }

  /** -1 if a total is below the last one believed, else 1 if one is above it, else 0. */
  trendOf(values: Values): number {
    let trend = 0;
    for (const [name, level] of this.levels) {
      const value = values[name] ?? level.value;
      if (value < level.value) return -1;
      if (value > level.value) trend = 1;
    }
    return trend;
  }

  /** Whether the values, as far as they have them, go on from just where these totals stand. */
  areContinuedBy(values: Values): boolean {
    const levels = [...this.levels].filter(([, { value }]) => value > 0);
    const riseOf = ([name, { value }]: [string, Level]): number => (values[name] ?? value) / value - 1;
    return levels.length > 0 && levels.map(riseOf).every((rise) => rise >= 0 && rise <= CLOSE);
  }

  /** Counts the telegram as a witness, and describes a total in it that cannot be believed yet. */
  doubt(values: Values, moment: Moment): string | undefined {
    let doubt: string | undefined;
    for (const [name, bounds] of TOTALS) {
      const value = values[name];
      if (value === undefined) continue;
      const level = this.levels.get(name);
      const fits = level
        ? value >= level.value && isWithinReach(level, value, moment, bounds)
        : Math.abs(value) <= bounds.most;
      if (fits) this.rivals.delete(name);
      else if (this.witness(name, value, moment, bounds) < WITNESSES) {
        doubt ??= level ? `${name} went from ${level.value} to ${value}` : `${name} is ${value}`;
      }
    }
    return doubt;
  }

  believe(values: Values, { now, time }: Moment): void {
    for (const [name] of TOTALS) {
      const value = values[name];
      if (value === undefined) continue;
      this.levels.set(name, { value, now, time, earlierTime: this.levels.get(name)?.time });
      this.rivals.delete(name);
    }
  }

  private witness(name: string, value: number, moment: Moment, bounds: Bounds): number {
    const rival = this.rivals.get(name);
    const witnesses = rival && isWithinReach(rival, value, moment, bounds) ? rival.witnesses + 1 : 1;
    this.rivals.set(name, { ...moment, value, witnesses });
    return witnesses;
  }
}
