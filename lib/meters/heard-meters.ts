// A radio receiver hears every meter nearby. This keeps the list of them, and keeps other people's meters from flooding a flow.
import { BoundedMap } from '../core/bounded-map';
import { LIMITS } from '../core/limits';
import type { Medium } from '../core/record';
import { HOUR_MS } from '../core/time';

export interface HeardMeter {
  meterId: string;
  maker: string;
  medium: Medium;
  /** Null if its frames do not say. */
  isEncrypted: boolean | null;
  /** `read`, `skipped` if it is not among `meterIds`, or the code of the last refusal. */
  outcome: string;
  /** Milliseconds since 1970. */
  heardAt: number;
}

const MOST_HEARD = 1000;

export class HeardMeters {
  private readonly meters = new BoundedMap<string, HeardMeter>(MOST_HEARD);
  /** Meters that a key has fitted, and which so are the user's own. */
  private readonly own = new BoundedMap<string, true>(LIMITS.streams);
  private readonly reportedAt = new BoundedMap<string, number>(LIMITS.streams);

  get heard(): HeardMeter[] {
    return [...this.meters.values()].sort((left, right) => left.meterId.localeCompare(right.meterId));
  }

  note(meter: HeardMeter): void {
    this.meters.renew(meter.meterId, meter);
    if (meter.isEncrypted && meter.outcome === 'read') this.own.renew(meter.meterId, true);
  }

  /**
   * Whether to report a refusal where no `meterIds` say whose meter it is. The id in a damaged frame may be any, so
   * such frames are counted together.
   */
  mayReport(meterId: string | null, code: string, isDamaged: boolean): boolean {
    if (meterId !== null && this.own.has(meterId)) return true;
    const key = isDamaged ? code : `${code} ${meterId ?? ''}`;
    const now = performance.now();
    if (now - (this.reportedAt.get(key) ?? -Infinity) < HOUR_MS) return false;
    this.reportedAt.renew(key, now);
    return true;
  }
}
