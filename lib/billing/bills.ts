// Whether two charges bill the same energy.
import { compareDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import { addTo } from '../core/objects';
import { findSocket, hasSetBegin, parseInstant, isSetClock, mayShareSocket, type Bounds, type Step } from './step';

/** What a billed charge covers. It is plain JSON. */
export interface Bill {
  id: string;
  meter: string;
  socket?: string;
  /** Unix milliseconds. Where the time is unknown, it spans all times. */
  times: Bounds;
  /** Each register that has a begin and an end, in exact Wh. A bill whose records are lost may have only counters. */
  registers: [key: string, ...Bounds<string>][];
  counters: Bounds | null;
}

export const ALREADY_BILLED: Finding = {
  code: 'already-billed',
  message: 'This charge shares its begin with, or overlaps, another of the same meter that was billed already.',
};

export function parseTimes(begin: string | null, end: string | null): Bounds {
  const from = parseInstant(begin);
  const to = parseInstant(end);
  if (from === null || to === null) return [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];
  return from <= to ? [from, to] : [to, from];
}

export function createBill(
  steps: readonly Step[],
  { id, begin, end }: { id: string; begin: string | null; end: string | null },
): Bill {
  const begins = new Map<string, string>();
  const ends = new Map<string, string>();
  for (const { points } of steps) {
    for (const { role, key, wh, rank } of points) {
      if (rank !== null && role !== 'between') (role === 'begin' ? begins : ends).set(key, wh);
    }
  }
  const registers: Bill['registers'] = [];
  for (const [key, from] of begins) {
    const to = ends.get(key);
    if (to !== undefined) registers.push([key, from, to]);
  }
  const first = steps[0]?.counter ?? null;
  const last = steps.at(-1)?.lastCounter ?? steps.at(-1)?.counter ?? null;
  const counters: Bounds | null = first === null || last === null ? null : [first, last];
  return {
    id,
    meter: steps[0]?.meter ?? '',
    socket: findSocket(steps),
    times: parseTimes(begin, end),
    registers,
    counters,
  };
}

const isBelow = (left: string, right: string): boolean => compareDecimals(left, right) < 0;
const hasMoved = ({ registers }: Bill): boolean => registers.some(([, from, to]) => from !== to);
const isSingleRecord = ({ counters }: Bill): boolean => counters !== null && counters[0] === counters[1];

/** Charges that only touch do not overlap. */
function timesOverlap([begin, end]: Bounds, [otherBegin, otherEnd]: Bounds): boolean {
  return begin === otherBegin || (begin < otherEnd && otherBegin < end);
}

function countersOverlap({ counters: one }: Bill, { counters: other }: Bill): boolean {
  return one !== null && other !== null && one[0] <= other[1] && other[0] <= one[1];
}

/** For a register that starts from zero in each charge, the clock has to tell; where it stands still, the counter. */
function isSameOccasion(bill: Bill, otherBill: Bill): boolean {
  const one = bill.times;
  const other = otherBill.times;
  if (one[0] === one[1] && other[0] === other[1]) return countersOverlap(bill, otherBill);
  if (one[0] === other[0] || one[1] === other[1] || Math.max(one[1], other[1]) === Number.MAX_SAFE_INTEGER) return true;
  const setPart = (times: Bounds): Bounds => (hasSetBegin(times) ? times : [times[1], times[1]]);
  return isSetClock(one[1]) && isSetClock(other[1]) && timesOverlap(setPart(one), setPart(other));
}

function energyOverlaps(one: Bill, other: Bill): boolean {
  // One socket cannot deliver two charges at once, whichever registers they name.
  const wereAtOnce = hasSetBegin(one.times) && hasSetBegin(other.times);
  // A summary comes under a counter of its own.
  if (one.registers.length === 0 || other.registers.length === 0)
    return (wereAtOnce && (isSingleRecord(one) || isSingleRecord(other))) || countersOverlap(one, other);
  let hasCommonRegister = false;
  for (const [key, from, to] of one.registers) {
    const [, otherFrom, otherTo] = other.registers.find(([name]) => name === key) ?? [];
    if (otherFrom === undefined || otherTo === undefined) continue;
    hasCommonRegister = true;
    if (from === to || otherFrom === otherTo || !isBelow(from, otherTo) || !isBelow(otherFrom, to)) continue;
    if (Number(from) !== 0 || Number(otherFrom) !== 0 || isSameOccasion(one, other)) return true;
  }
  return !hasCommonRegister && hasMoved(one) && hasMoved(other) && wereAtOnce;
}

/** Both must overlap: some registers start from zero in each charge, and some clocks stand in 1970. */
export function overlap(one: Bill, other: Bill): boolean {
  if (one.meter !== other.meter || !timesOverlap(one.times, other.times)) return false;
  // Another socket has another meter, which will not have the very same readings.
  const isTwin = (): boolean =>
    JSON.stringify([one.times, one.registers]) === JSON.stringify([other.times, other.registers]);
  return (mayShareSocket(one, other) || isTwin()) && energyOverlaps(one, other);
}

/** The bills that a verdict has to respect. */
export class Bills {
  readonly ids = new Set<string>();
  private readonly byMeter = new Map<string, Bill[]>();
  /** How far each meter's bills reach in time, and on each register. Most charges lie beyond, and need no search. */
  private readonly reach = new Map<string, { time: number; levels: Map<string, number> }>();

  add(bill: Bill): void {
    this.ids.add(bill.id);
    addTo(this.byMeter, bill.meter, bill);
    const reach = this.reach.get(bill.meter) ?? { time: -Infinity, levels: new Map<string, number>() };
    reach.time = Math.max(reach.time, bill.times[1], bill.times[0] + 1);
    for (const [key, , to] of bill.registers)
      reach.levels.set(key, Math.max(reach.levels.get(key) ?? -Infinity, Number(to)));
    this.reach.set(bill.meter, reach);
  }

  overlap(bill: Bill): boolean {
    if (this.ids.has(bill.id)) return true;
    const reach = this.reach.get(bill.meter);
    if (!reach || bill.times[0] >= reach.time) return false;
    const isAbove = ([key, from]: Bill['registers'][number]): boolean =>
      Number(from) >= (reach.levels.get(key) ?? Infinity);
    if (reach.levels.size === bill.registers.length && bill.registers.every(isAbove)) return false;
    return this.byMeter.get(bill.meter)?.findLast((other) => overlap(bill, other)) !== undefined;
  }
}
