// Judges records that come one at a time.
import { BoundedMap } from '../core/bounded-map';
import type { Finding } from '../core/findings';
import { limitExceeded, LIMITS } from '../core/limits';
import { sha256Hex, type MeterRecord } from '../core/record';
import { ALREADY_BILLED } from './closed-set';
import { hasEnd, seriesOf, stepOf } from './facts';
import { verifyOne } from './intake';
import { CURABLE, judge, type Charge, type ChargeOptions } from './judge';
import { splitIntoCharges } from './sequence';
import type { Step } from './step';

export interface HeldStep extends Step {
  /** When it came, in Unix milliseconds. */
  since: number;
  /** Its charge was reported as incomplete. It is kept in case the missing record comes late. */
  isReported: boolean;
}

/** The unfinished records of one meter under one key. */
export interface Series {
  steps: Map<string, HeldStep>;
  /** Counters of finished charges, which no open one may reach across. */
  barriers: number[];
}

interface Arrival extends Pick<HeldStep, 'since' | 'isReported'> {
  barriers: number[];
}

const arrivalNow = (): Arrival => ({ since: Date.now(), isReported: false, barriers: [] });

/** Enough for 30,000 charges of two records each. */
const MOST_REMEMBERED = 100_000;
const MOST_RECORDS_IN_SERIES = 10_000;
const MOST_GROUPS_IN_SERIES = 100;

const NEVER_ENDED: Finding = {
  code: 'charge-timeout',
  message: 'No further record of this charge came in time. Check the link to the charger, or raise the timeout.',
};

const markOf = (text: string): string => sha256Hex(text).slice(0, 24);
const recordMark = ({ id, signature }: MeterRecord): string => markOf(`${signature?.publicKey ?? ''} ${id}`);

export class Ledger {
  readonly open = new Map<string, Series>();
  /** Marks of finished charges and of their records. */
  readonly finished = new BoundedMap<string, true>(MOST_REMEMBERED);
  private heldRecords = 0;
  private position = 0;

  constructor(private readonly options: ChargeOptions) {}

  /** The charges that this record settles; null if it was seen before. */
  add(input: unknown, publicKey?: unknown, { since, isReported, barriers }: Arrival = arrivalNow()): Charge[] | null {
    const { record, isSignedFault } = verifyOne(input, { ...this.options, publicKey });
    const step: HeldStep = { ...stepOf(record, this.position++), since, isReported };
    // Only what the meter itself signed may touch an open charge. Anyone can bring about every other rejection.
    if (step.isFiscal === true || (record.reason && !isSignedFault)) return [this.refuse(step)];
    if (this.finished.has(recordMark(record))) return null;
    const key = seriesOf(step);
    const series = this.open.get(key) ?? { steps: new Map<string, HeldStep>(), barriers };
    if (series.steps.has(record.id)) return null;
    series.steps.set(record.id, step);
    this.heldRecords++;
    // The series that was heard from last is the last to be dropped.
    this.open.delete(key);
    this.open.set(key, series);
    return [...this.settle(key, series), ...this.enforceLimits()];
  }

  /** Reports the charges whose newest record came before `cutoff`. */
  expire(cutoff: number): Charge[] {
    return [...this.open].flatMap(([key, series]) => {
      if (![...series.steps.values()].some(({ since }) => since < cutoff)) return [];
      const stale = this.groupsOf(series).filter((group) => group.every(({ since }) => since < cutoff));
      return stale.flatMap((group) => this.drop(key, series, group, NEVER_ENDED));
    });
  }

  /** Its id is its own, so that a rejected copy of a real record cannot take the real charge's place in a table. */
  private refuse(step: Step): Charge {
    const charge = judge([step], this.options);
    return { ...charge, id: sha256Hex(`refused ${charge.id}`) };
  }

  private groupsOf({ steps, barriers }: Series): HeldStep[][] {
    return splitIntoCharges([...steps.values()], barriers) as HeldStep[][];
  }

  private settle(key: string, series: Series): Charge[] {
    const groups = this.groupsOf(series);
    const charges = groups.flatMap((group, index) => {
      const isOver = hasEnd(group) || (index < groups.length - 1 && group[0]?.begins === true);
      return isOver && !group.every(({ isReported }) => isReported) ? this.conclude(key, series, group) : [];
    });
    const [oldest] = groups;
    const isFull = series.steps.size > MOST_RECORDS_IN_SERIES || groups.length > MOST_GROUPS_IN_SERIES;
    if (!oldest || !isFull) return charges;
    const message = `A node holds ${MOST_RECORDS_IN_SERIES} records of one meter at most, so the oldest were dropped.`;
    return [...charges, ...this.drop(key, series, oldest, { code: 'limit-exceeded', message })];
  }

  private conclude(key: string, series: Series, group: HeldStep[]): Charge {
    let charge = judge(group, this.options);
    if (charge.billable && this.finished.has(markOf(charge.id))) charge = judge(group, this.options, ALREADY_BILLED);
    if (charge.reasons.some(({ code }) => CURABLE.has(code))) {
      for (const step of group) step.isReported = true;
      return charge;
    }
    for (const { record } of group) this.finished.set(recordMark(record), true);
    this.finished.set(markOf(charge.id), true);
    this.release(key, series, group);
    return charge;
  }

  private drop(key: string, series: Series, group: HeldStep[], reason: Finding): Charge[] {
    const held = group.filter(({ record }) => series.steps.has(record.id));
    this.release(key, series, held);
    return held.every(({ isReported }) => isReported) ? [] : [judge(held, this.options, reason)];
  }

  private release(key: string, series: Series, group: HeldStep[]): void {
    for (const { record } of group) series.steps.delete(record.id);
    this.heldRecords -= group.length;
    const counter = group[0]?.counter;
    if (typeof counter === 'number' && !this.isBarred(series, counter)) series.barriers.push(counter);
    if (series.steps.size === 0) this.open.delete(key);
  }

  /** True if no open record lies directly below `counter`, so that a barrier there would part nothing. */
  private isBarred({ steps, barriers }: Series, counter: number): boolean {
    const below = Math.max(...barriers.filter((barrier) => barrier <= counter));
    return ![...steps.values()].some((step) => step.counter !== null && step.counter > below && step.counter < counter);
  }

  private enforceLimits(): Charge[] {
    const charges: Charge[] = [];
    const isFull = (): boolean => this.open.size > LIMITS.openCharges || this.heldRecords > LIMITS.documentRecords;
    for (const [key, series] of isFull() ? this.open : []) {
      if (!isFull()) break;
      for (const group of this.groupsOf(series))
        charges.push(...this.drop(key, series, group, limitExceeded('openCharges')));
    }
    return charges;
  }
}
