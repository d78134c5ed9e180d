// Whether a register has risen by more than the time between two readings allows.
import { HOUR_MS } from '../../core/time';
import type { Meter } from './meters';

/** What a house draws in an hour at most, and what its register may move at once: in Wh, or in m³. */
const LIMITS = {
  energyImport: { hourly: 30_000, atOnce: 100 },
  energyImportT1: { hourly: 30_000, atOnce: 100 },
  heatEnergy: { hourly: 100_000, atOnce: 1000 },
  volume: { hourly: 10, atOnce: 0.1 },
};

/** Telegrams that come in one piece were not sent so. */
const SHORTEST_PAUSE_MS = 1000;

export interface RegisterStep {
  rise: number;
  hourly: number;
  /** Above 0 if the rise needs more time than lies between the readings. */
  missingMs: number;
  /** The time that is missing if the power stayed as it was. Only a hint, and undefined for a meter that sends none. */
  likelyMissingMs?: number;
}

/** From the meter's latest total to the one in `values`. Undefined if they share no register. */
export function measureRise(
  { latest, timeline }: Meter,
  values: Record<string, number>,
  at: number,
): RegisterStep | undefined {
  for (const [name, limit] of Object.entries(LIMITS)) {
    const [lastAt, last] = latest[name] ?? [];
    const total = values[name];
    // Some meters send a stray 0 when they start.
    if (lastAt === undefined || !last || total === undefined) continue;
    // A meter that is not unlocked shows whole kWh only.
    const atOnce = Math.max(limit.atOnce, [last, total].every((value) => value % 1000 === 0) ? 1000 : 0);
    const usual = Math.max(timeline?.hourly ?? 0, latest.power?.[1] ?? 0, values.power ?? 0);
    const hourly = Math.max(limit.hourly, 3 * usual);
    const rise = total - last;
    const passedMs = Math.max(0, at - lastAt);
    const watts = name === 'energyImport' ? Math.min(latest.power?.[1] ?? 0, values.power ?? 0) : 0;
    return {
      rise,
      hourly: (HOUR_MS * rise) / Math.max(SHORTEST_PAUSE_MS, passedMs),
      missingMs: (HOUR_MS * (rise - atOnce)) / hourly - passedMs,
      likelyMissingMs: watts > 0 ? Math.round((HOUR_MS * rise) / watts - passedMs) : undefined,
    };
  }
  return undefined;
}
