// What is remembered of a billed charge, so that none of its energy is billed again.
import { compareDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import { addTo } from '../core/objects';
import type { Charge } from './judge';
import { instantOf, isSetClock, mayShareSocket, type Step } from './step';

type Range<Value> = [from: Value, to: Value];

/** Plain JSON. */
export interface Bill {
  id: string;
  meter: string;
  socket?: string;
  /** Unix milliseconds. Where the time is unknown, it spans all times. */
  times: Range<number>;
  /** Each register that has a begin and an end, in exact Wh. Bills of format version 1 have only counters. */
  registers: [key: string, ...Range<string>][];
  counters: Range<number> | null;
}

export const ALREADY_BILLED: Finding = {
  code: 'already-billed',
  message: 'This charge shares its begin with, or overlaps, another of the same meter that was billed already.',
};

export function timesOf(begin: number | null, end: number | null): Range<number> {
  if (begin === null || end === null) return [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];
  return begin <= end ? [begin, end] : [end, begin];
}

export function billOf(steps: readonly Step[], { id, begin, end }: Pick<Charge, 'id' | 'begin' | 'end'>): Bill {
  const [begins, ends] = [new Map<string, string>(), new Map<string, string>()];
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
  const [from = null, to = null] = [steps[0]?.counter, steps.at(-1)?.lastCounter ?? steps.at(-1)?.counter];
  return {
    id,
    meter: steps[0]?.meter ?? '',
    socket: steps.find(({ socket }) => socket !== undefined)?.socket,
    times: timesOf(instantOf(begin), instantOf(end)),
    registers,
    counters: from === null || to === null ? null : [from, to],
  };
}

const isBelow = (left: string, right: string): boolean => compareDecimals(left, right) < 0;
const hasMoved = ({ registers }: Bill): boolean => registers.some(([, from, to]) => from !== to);

/** Charges that only touch do not overlap. */
function timesOverlap([begin, end]: Range<number>, [otherBegin, otherEnd]: Range<number>): boolean {
  return begin === otherBegin || (begin < otherEnd && otherBegin < end);
}

/** A begin that lies further before the end was stamped before the clock was set. */
const LONGEST_CHARGE_MS = 60 * 86_400_000;

export const hasSetBegin = ([begin, end]: Range<number>): boolean =>
  isSetClock(begin) && end - begin < LONGEST_CHARGE_MS;

/** For a register that starts from zero in each charge, only the clock can tell, and an unset one says little. */
function isSameOccasion({ times: one }: Bill, { times: other }: Bill): boolean {
  if (one[0] === other[0] || one[1] === other[1] || Math.max(one[1], other[1]) === Number.MAX_SAFE_INTEGER) return true;
  const setPartOf = (times: Range<number>): Range<number> => (hasSetBegin(times) ? times : [times[1], times[1]]);
  return isSetClock(one[1]) && isSetClock(other[1]) && timesOverlap(setPartOf(one), setPartOf(other));
}

function energyOverlaps(one: Bill, other: Bill): boolean {
  // One socket cannot deliver two charges at once, whichever registers they name.
  const wereAtOnce = hasSetBegin(one.times) && hasSetBegin(other.times);
  if (one.registers.length === 0 || other.registers.length === 0) {
    const [[from, to], [otherFrom, otherTo]] = [one.counters ?? [NaN, NaN], other.counters ?? [NaN, NaN]];
    // A summary comes under a counter of its own.
    return (wereAtOnce && (from === to || otherFrom === otherTo)) || (from <= otherTo && otherFrom <= to);
  }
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

/** Whether the record was made during the billed charge, or repeats its begin. */
export function isWithin(step: Step, bill: Bill): boolean {
  const { time, begins, points } = step;
  if (time === null || !mayShareSocket(step, bill) || time < bill.times[0] || time > bill.times[1]) return false;
  if (begins && step.origin?.time !== bill.times[0]) return false;
  if (bill.registers.length === 0) return step.counter !== null && step.counter <= (bill.counters?.[1] ?? -1);
  return points.every(({ key, wh }) => {
    const [, from, to] = bill.registers.find(([name]) => name === key) ?? [];
    if (from === undefined || to === undefined) return true;
    return begins ? wh === from : !isBelow(wh, from) && !isBelow(to, wh);
  });
}

/** The bills that a verdict has to respect. */
export class Bills {
  private readonly ids = new Set<string>();
  private readonly byMeter = new Map<string, Bill[]>();
  /** How far each meter's bills reach in time, and on each register. Most charges lie beyond, and need no search. */
  private readonly reach = new Map<string, { time: number; levels: Map<string, number> }>();

  constructor(bills: readonly Bill[] = []) {
    for (const bill of bills) this.add(bill);
  }

  hasId(id: string): boolean {
    return this.ids.has(id);
  }

  add(bill: Bill): void {
    this.ids.add(bill.id);
    addTo(this.byMeter, bill.meter, bill);
    const reach = this.reach.get(bill.meter) ?? { time: -Infinity, levels: new Map<string, number>() };
    reach.time = Math.max(reach.time, bill.times[1], bill.times[0] + 1);
    for (const [key, , to] of bill.registers)
      reach.levels.set(key, Math.max(reach.levels.get(key) ?? -Infinity, Number(to)));
    if (bill.registers.length === 0) reach.levels.set('counter', Infinity);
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

  /** Whether all the records are late parts of one billed charge. */
  cover(steps: readonly Step[]): boolean {
    return (
      this.byMeter.get(steps[0]?.meter ?? '')?.some((bill) => steps.every((step) => isWithin(step, bill))) === true
    );
  }
}
