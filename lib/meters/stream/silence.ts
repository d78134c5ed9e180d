// Tells when a meter is overdue, by the pace at which it used to send.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';

const MISSED_TELEGRAMS = 3;
const LEAST_WAIT_MS = 30_000;
const WAIT_AT_UNKNOWN_PACE_MS = 300_000;
/** A long pause is forgotten slowly, so that a meter that sends in bursts is not overdue between them. */
const PAUSE_DECAY = 0.9;

interface Pace {
  heardAt: number;
  pause: number | undefined;
  /** Heard once over a weak link, it may be no more than a damaged id. */
  isReal: boolean;
}

export class Silence {
  /** The meters that are silent now. */
  readonly meters = new Set<string>();
  private readonly paces = new BoundedMap<string, Pace>(LIMITS.streams, (_, meter) => this.meters.delete(meter));

  /** `intervalMs` is the time between two telegrams, where the caller knows it. */
  constructor(public intervalMs = 0) {}

  hear(meter: string, now: number, isReal: boolean): void {
    const last = this.paces.get(meter);
    const pause = last && Math.max(now - last.heardAt, PAUSE_DECAY * (last.pause ?? 0));
    this.paces.set(meter, { heardAt: now, pause, isReal: isReal || last !== undefined });
    this.meters.delete(meter);
  }

  forget(meter: string): void {
    if (this.paces.delete(meter)) this.meters.delete(meter);
  }

  /** The meters that have fallen silent since the last call. */
  newlySilent(now: number): string[] {
    const fallen: string[] = [];
    for (const [meter, { heardAt, pause, isReal }] of this.paces) {
      const least = pause === undefined ? WAIT_AT_UNKNOWN_PACE_MS : LEAST_WAIT_MS;
      const isOverdue = now - heardAt > Math.max(least, MISSED_TELEGRAMS * Math.max(pause ?? 0, this.intervalMs));
      if (!isOverdue || this.meters.has(meter) || !(isReal || this.paces.size === 1)) continue;
      this.meters.add(meter);
      fallen.push(meter);
    }
    return fallen;
  }
}
