// On a line that one meter has to itself, a damaged id would make a second meter with the first one's totals.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';
import type { Sample, Totals } from './totals';

export class MeterIds {
  /** By line: the totals of its last accepted telegram, and the new id, if one has been refused since then. */
  private readonly lines = new BoundedMap<string, { totals: Totals; refused?: string }>(LIMITS.streams);

  /** An id that comes again is believed. */
  isDamaged(line: string, meter: string, totals: Totals, { values }: Sample): boolean {
    const last = this.lines.get(line);
    if (!last || last.refused === meter || !totals.isEmpty || !last.totals.areContinuedBy(values)) return false;
    last.refused = meter;
    return true;
  }

  believe(line: string, totals: Totals): void {
    this.lines.set(line, { totals });
  }
}
