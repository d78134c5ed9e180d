// Without a MAC, two bytes are all that shows a key to be right, so one telegram in 65,536 fits any key. A receiver
// among many meters hears that many in a day.
import { BoundedMap } from '../../../core/bounded-map';
import { LIMITS } from '../../../core/limits';
import type { MeterRecord } from '../../../core/record';

const MISSES_THAT_TELL = 16;
const MISSES = new Set(['missing-key', 'wrong-key']);

export class KeyMisses {
  private readonly meters = new BoundedMap<string | null, { misses: number; lastFit?: string }>(LIMITS.streams);

  /** After a long run of misses, an encrypted telegram is believed only if the one before it fitted too. */
  isChance({ meterId, id, proof, reason }: MeterRecord): boolean {
    const past = this.meters.get(meterId);
    if (reason && MISSES.has(reason.code)) this.meters.set(meterId, { misses: (past?.misses ?? 0) + 1 });
    if (reason || !past) return false;
    // A repeater's copy does not count as a second telegram.
    const isChance = proof !== 'tag' && past.misses >= MISSES_THAT_TELL && (past.lastFit ?? id) === id;
    if (isChance) past.lastFit = id;
    else this.meters.delete(meterId);
    return isChance;
  }
}
