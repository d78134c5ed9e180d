// When a meter that is not heard counts as silent. It follows from the meter's own pace, so it needs no setting.
import { DAY_MS, MINUTE_MS } from '../../core/time';

export interface Hearing {
  /** When it was last received. */
  seen: number;
  /** About the longest of its recent pauses; null until it has been heard twice. */
  pace: number | null;
  isSigned: boolean;
}

const MISSED = 3;
const SHORTEST_MS = 30_000;
const UNKNOWN_PACE_MS = 15 * MINUTE_MS;
const FADING = 0.8;
/** Telegrams that come in one piece say nothing of the pace. */
const SAME_BURST_MS = 200;

export function heardAgain({ seen, pace }: Hearing, now: number): Pick<Hearing, 'seen' | 'pace'> {
  const pause = now - seen;
  return { seen: Math.max(seen, now), pace: pause < SAME_BURST_MS ? pace : Math.max(pause, FADING * (pace ?? 0)) };
}

/** A charger signs only while it charges, so it may rest for a day. */
export function silentFrom({ seen, pace, isSigned }: Hearing): number {
  return seen + Math.max(isSigned ? DAY_MS : SHORTEST_MS, pace === null ? UNKNOWN_PACE_MS : MISSED * pace);
}
