// Judging a charge reads all its records. So a long one is judged only when it ends, has grown by a part, or pauses.
import { hasEnd, originKey, shortKey } from '../../billing/step';
import { BoundedMap } from '../../core/bounded-map';
import { groupBy } from '../../core/objects';
import type { Derived } from './derive';
import type { KeptStep } from './kept-records';

interface LongSeries {
  key: string;
  length: number;
  /** Of the charge that had the latest record. */
  origin: string | null;
  hasEnd: boolean;
  /** How many records have been put off. */
  waiting: number;
  /** When the last one came, if one of them may change what was sent. */
  urgentAt?: number;
}

const LONG = 64;
const PAUSE_MS = 200;

export class LongCharges {
  private readonly bySeries = new BoundedMap<string, LongSeries>(10_000);

  /** The series in which these records can wait. */
  putOff(news: readonly KeptStep[]): Set<string> {
    const later = new Set<string>();
    for (const [series, steps] of groupBy(news, ({ seriesHash }) => seriesHash)) {
      const long = this.bySeries.get(series);
      if (!long) continue;
      long.waiting += steps.length;
      if (long.hasEnd || long.urgentAt || steps.some(({ isFault }) => isFault)) long.urgentAt = Date.now();
      const isTurn = (step: KeptStep): boolean =>
        (step.ends && !long.hasEnd) || (step.begins && originKey(step) !== long.origin);
      if (4 * long.waiting < long.length && !steps.some(isTurn)) later.add(series);
    }
    return later;
  }

  note({ changed, longest }: Derived): void {
    for (const series of longest.keys()) this.bySeries.delete(series);
    for (const { steps, begin } of changed.map(({ group }) => group)) {
      const [{ seriesHash, record }] = steps as [KeptStep];
      const length = longest.get(seriesHash) ?? 0;
      if (length <= LONG || steps.every(({ isJudged }) => isJudged)) continue;
      this.bySeries.set(seriesHash, {
        key: shortKey(record),
        length,
        origin: begin ? originKey(begin) : null,
        hasEnd: hasEnd(steps),
        waiting: 0,
      });
    }
  }

  /** Takes out the series that should not wait any longer. */
  takePaused(now: number): { series: string; key: string }[] {
    const paused = [...this.bySeries].filter(([, { urgentAt = Infinity }]) => now - urgentAt >= PAUSE_MS);
    for (const [series] of paused) this.bySeries.delete(series);
    return paused.map(([series, { key }]) => ({ series, key }));
  }
}
