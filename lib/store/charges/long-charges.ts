// Judging a charge reads all its records. So a long one is judged only when it ends, has grown by a part, or pauses.
import { hasEnd, originKey, shortKey } from '../../billing/step';
import { BoundedMap } from '../../core/bounded-map';
import { groupBy } from '../../core/objects';
import type { JudgedCharge } from './charge-rows';
import type { KeptStep } from './kept-records';

interface LongCharge {
  key: string;
  origin: string | null;
  isEnded: boolean;
  /** How many more records may be put off. */
  room: number;
  /** When the last one came, if one of them may change what was sent. */
  urgentAt?: number;
}

const LONG = 64;
const PAUSE_MS = 200;

export class LongCharges {
  private readonly bySeries = new BoundedMap<string, LongCharge>(10_000);

  /** The series in which these records can wait. */
  readonly putOff = (arrived: readonly KeptStep[]): Set<string> => {
    const later = new Set<string>();
    for (const [series, steps] of groupBy(arrived, ({ seriesHash }) => seriesHash)) {
      const long = this.bySeries.get(series);
      if (!long) continue;
      long.room -= steps.length;
      if (long.isEnded || long.urgentAt || steps.some(({ isFault }) => isFault)) long.urgentAt = Date.now();
      const isTurn = steps.some(
        (step) => (step.ends && !long.isEnded) || (step.begins && originKey(step) !== long.origin),
      );
      if (long.room > 0 && !isTurn) later.add(series);
      else this.bySeries.delete(series);
    }
    return later;
  };

  note(judged: readonly JudgedCharge[]): void {
    for (const { steps, begin, previous } of judged.map(({ group }) => group)) {
      const [{ seriesHash, record }] = steps as [KeptStep];
      // The two charges before it are read as well.
      const length = steps.length + (previous?.steps.length ?? 0) + (previous?.previous?.steps.length ?? 0);
      const long = { key: shortKey(record), origin: begin ? originKey(begin) : null, isEnded: hasEnd(steps) };
      if (length > LONG) this.bySeries.set(seriesHash, { ...long, room: length / 4 });
    }
  }

  /** Takes out the series that should not wait any longer. */
  takePaused(now: number): { series: string; key: string }[] {
    const paused = [...this.bySeries].filter(([, { urgentAt = Infinity }]) => now - urgentAt >= PAUSE_MS);
    for (const [series] of paused) this.bySeries.delete(series);
    return paused.map(([series, { key }]) => ({ series, key }));
  }
}
