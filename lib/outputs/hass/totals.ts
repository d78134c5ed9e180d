// Home Assistant books every step of a total at once and for good. The history can drop a stray reading when it sees
// the next one; here a doubtful total must wait for it.
import type { ValueName } from '../../core/obis';
import { HOUR_MS, MINUTE_MS } from '../../core/time';
import { isRegister } from '../../store/history/buckets';

/** A doubtful total, and the readings that have borne it out. */
export interface Doubt {
  value: number;
  count: number;
  /** By the records' times: the first and the last of them. */
  firstAt: number;
  lastAt: number;
  /** By the monotonic clock. */
  firstSeen: number;
}

export interface Total {
  /** Undefined before the first that was believed. */
  value: number | undefined;
  at: number;
  doubt?: Doubt;
}

/** A replaced meter stays low. A meter that starts up, or a few records that are sent again, do not. */
const LOWER_TOTAL = { readings: 3, forMs: 10 * MINUTE_MS };
const LEAP = { readings: 2, forMs: 0 };
/** More than a house takes in one step, in Wh and in m³. */
const LARGEST_STEP = { energy: 5e4, volume: 100 };
/** Export may be 0 for good, but these are only while a meter starts up or is new. */
const COUNTING: readonly ValueName[] = ['energyImport', 'volume', 'heatEnergy'];

function findNeededProof(name: ValueName, known: Total, value: number, at: number): typeof LEAP | undefined {
  if (known.value === undefined) return value === 0 && COUNTING.includes(name) ? LOWER_TOTAL : undefined;
  if (value < known.value) return value === 0 ? { readings: Infinity, forMs: 0 } : LOWER_TOTAL;
  const largest = LARGEST_STEP[name === 'volume' ? name : 'energy'] * (1 + (2 * Math.max(0, at - known.at)) / HOUR_MS);
  return value - known.value > largest ? LEAP : undefined;
}

/** Whether the value may be published. It notes its doubts in `known`. */
export function believeTotal(name: ValueName, known: Total, value: number, at: number, now: number): boolean {
  // A charge's energy starts anew with each charge.
  const needed = isRegister(name) && name !== 'chargeEnergy' ? findNeededProof(name, known, value, at) : undefined;
  if (needed) {
    const { doubt } = known;
    if (doubt?.lastAt === at && doubt.value === value) return false;
    // Zeros say nothing of the count that follows them.
    const goesOn =
      doubt &&
      (doubt.value > 0 || value === 0) &&
      findNeededProof(name, { value: doubt.value, at: doubt.lastAt }, value, at) === undefined;
    const first = goesOn ? doubt : { count: 0, firstAt: at, firstSeen: now };
    known.doubt = { ...first, value, count: first.count + 1, lastAt: at };
    const lastedMs = Math.max(at - first.firstAt, now - first.firstSeen);
    if (known.doubt.count < needed.readings || lastedMs < needed.forMs) return false;
  }
  known.doubt = undefined;
  return true;
}
