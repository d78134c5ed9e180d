// When a meter that is not heard counts as silent. It follows from the meter's own pace, so it needs no setting.
// All times of one meter come from one clock that does not step, such as `performance.now()`.
import { BoundedMap } from './bounded-map';
import { LIMITS } from './limits';
import { DAY_MS, MINUTE_MS } from './time';

export interface Hearing {
  /** When it was last heard. */
  seen: number;
  /** About the longest of its recent pauses; null until it has been heard twice. */
  pace: number | null;
  isSigned: boolean;
}

const MISSED_TELEGRAMS = 3;
const SHORTEST_WAIT_MS = 30_000;
const WAIT_AT_UNKNOWN_PACE_MS = 15 * MINUTE_MS;
/** A long pause is forgotten slowly, so that a meter that sends in bursts is not silent between them. */
const PAUSE_DECAY = 0.9;
/** Telegrams that come in one piece say nothing of the pace. */
const SAME_BURST_MS = 200;

export function heardAgain({ seen, pace }: Hearing, now: number): Pick<Hearing, 'seen' | 'pace'> {
  const pause = now - seen;
  return {
    seen: Math.max(seen, now),
    pace: pause < SAME_BURST_MS ? pace : Math.max(pause, PAUSE_DECAY * (pace ?? 0)),
  };
}

/** `intervalMs` is the time between two telegrams, where the caller knows it. */
export function silentFrom({ seen, pace, isSigned }: Hearing, intervalMs = 0): number {
  const shortest = pace === null ? WAIT_AT_UNKNOWN_PACE_MS : SHORTEST_WAIT_MS;
  // A charger signs only while it charges, so it may rest for a day.
  return seen + Math.max(isSigned ? DAY_MS : shortest, MISSED_TELEGRAMS * Math.max(pace ?? 0, intervalMs));
}

interface WatchedMeter extends Hearing {
  /** Heard once over a weak link, it may be no more than a damaged id. */
  isReal: boolean;
}

/** Follows the meters of one node, and tells when each falls silent. */
export class SilenceWatch {
  /** The meters that are silent now. */
  readonly meters = new Set<string>();
  private readonly watched = new BoundedMap<string, WatchedMeter>(LIMITS.streams, (_, meter) =>
    this.meters.delete(meter),
  );

  /** `intervalMs` is the time between two telegrams, where the caller knows it. */
  constructor(public intervalMs = 0) {}

  hear(meter: string, now: number, isReal: boolean): void {
    const last = this.watched.get(meter);
    if (last) Object.assign(last, heardAgain(last, now), { isReal: true });
    else this.watched.set(meter, { seen: now, pace: null, isSigned: false, isReal });
    this.meters.delete(meter);
  }

  forget(meter: string): void {
    if (this.watched.delete(meter)) this.meters.delete(meter);
  }

  /** The meters that have fallen silent since the last call. */
  newlySilent(now: number): string[] {
    const fallen: string[] = [];
    for (const [meter, hearing] of this.watched) {
      const isWorthTelling = !this.meters.has(meter) && (hearing.isReal || this.watched.size === 1);
      if (!isWorthTelling || now <= silentFrom(hearing, this.intervalMs)) continue;
      this.meters.add(meter);
      fallen.push(meter);
    }
    return fallen;
  }
}
