// On a line that one meter has to itself, a damaged id would make a second meter with the first one's totals.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';
import type { Sample, Totals } from './totals';

export class MeterIds {
  /** For each line, the meter that was believed last, and the other id that has been refused since. */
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
