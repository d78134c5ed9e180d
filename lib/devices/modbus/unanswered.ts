// An RTU reply does not say which read it answers; only its length tells. So while a reply may still come, no other
// read of that length goes to that unit.
import { BoundedMap } from '../../core/bounded-map';

export const MOST_REGISTERS = 125;
/** Four times the longest that a BSM takes to reply. */
const LATEST_REPLY_MS = 60_000;

/** It outlives a line, since a reply may come after a redeploy. */
const deadlines = new BoundedMap<string, number>(10_000);

export class UnansweredReads {
  constructor(private readonly unit: string) {}

  add(count: number): void {
    deadlines.renew(`${this.unit} ${count}`, performance.now() + LATEST_REPLY_MS);
  }

  /** The size for a read that wants `count` registers: that, else more, else fewer. */
  safeSize(count: number): number {
    const findDeadline = (size: number): number => deadlines.get(`${this.unit} ${size}`) ?? 0;
    let longestAgo = count;
    for (let step = 0; step < MOST_REGISTERS; step++) {
      const size = count + step <= MOST_REGISTERS ? count + step : MOST_REGISTERS - step;
      if (findDeadline(size) < performance.now()) return size;
      if (findDeadline(size) < findDeadline(longestAgo)) longestAgo = size;
    }
    return longestAgo;
  }
}
