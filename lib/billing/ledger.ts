// Judges records that come one at a time.
import { BoundedMap } from '../core/bounded-map';
import type { Finding } from '../core/findings';
import { limitExceeded, LIMITS } from '../core/limits';
import { sha256Hex, type MeterRecord } from '../core/record';
import { atOnce } from '../core/turns';
import { hasEnd, seriesOf, stepOf, type Step } from './step';
import { verifyOne } from './intake';
import { chargeIdOf, CURABLE, judge, type Charge, type ChargeOptions } from './judge';
import { splitIntoCharges } from './sequence';
import { ALREADY_BILLED, Spans } from './spans';

interface Arrival {
  /** When it came, in Unix milliseconds. */
  since: number;
  /** Its charge was reported as incomplete. It is kept in case the missing record comes late. */
  isReported: boolean;
}

export type HeldStep = Step & Arrival;

/** The unfinished records of one meter under one key, by record id. */
type Series = Map<string, HeldStep>;

/** Enough for 30,000 charges of two records each. */
const MOST_REMEMBERED = 100_000;
const SPANS_FOR_ONE_METER = 10;
const MOST_RECORDS_IN_SERIES = 10_000;
const MOST_GROUPS_IN_SERIES = 100;

const NEVER_ENDED: Finding = {
  code: 'charge-timeout',
  message: 'No further record of this charge came in time. Check the link to the charger, or raise the timeout.',
};
const SERIES_FULL: Finding = {
  code: 'limit-exceeded',
  message: 'A node holds 10,000 records and 100 open charges of one meter at most, so the oldest were dropped.',
};

const markOf = (text: string): string => sha256Hex(text).slice(0, 24);
const recordMark = ({ id, signature }: MeterRecord): string => markOf(`${signature?.publicKey ?? ''} ${id}`);
const isMarked = ({ begins, ends }: Step): boolean => begins || ends;

/** False for a record in between that leaves its reported charge with a gap still, and so changes nothing. */
function hasNews(group: readonly HeldStep[]): boolean {
  const fresh = group.filter(({ isReported }) => !isReported);
  const isGapless = (group.at(-1)?.counter ?? 0) - (group[0]?.counter ?? 0) < group.length;
  return (
    fresh.length === group.length ||
    fresh.some((step) => isMarked(step) || step.record.reason) ||
    (fresh.length > 0 && isGapless)
  );
}

export class Ledger {
  readonly open = new Map<string, Series>();
  /** Marks of finished charges and of their records. */
  readonly finished = new BoundedMap<string, true>(MOST_REMEMBERED);
  readonly spans = new Spans(SPANS_FOR_ONE_METER);
  private readonly withReports = new WeakSet<Series>();
  private heldRecords = 0;
  private position = 0;

  constructor(private readonly options: ChargeOptions) {}

  /** The charges that this record settles; null if it was seen before. */
  add(input: unknown, publicKey?: unknown): Charge[] | null {
    const step = this.hold(input, publicKey, { since: Date.now(), isReported: false });
    if (!step || 'billable' in step) return step && [step];
    const key = seriesOf(step);
    const series = this.open.get(key) ?? new Map<string, HeldStep>();
    const maySettle = isMarked(step) || this.withReports.has(series) || series.size > MOST_RECORDS_IN_SERIES;
    return [...(maySettle ? this.settle(key, series) : []), ...this.enforceLimits()];
  }

  /** Takes a stored record back. Gives a charge if it no longer holds, because a key was changed for instance. */
  restore(input: unknown, arrival: Arrival): Charge | null {
    const step = this.hold(input, undefined, arrival);
    return step && 'billable' in step ? step : null;
  }

  /** After restoring: gives the reported charges that the present settings make billable. */
  reconsider(key: string, series: Series): Charge[] {
    this.withReports.add(series);
    const cured = this.groupsOf(series).filter((group) => hasEnd(group) && judge(group, this.options).billable);
    return cured.map((group) => this.conclude(key, series, group));
  }

  /** Reports the charges whose newest record came before `cutoff`. */
  expire(cutoff: number): Charge[] {
    return [...this.open].flatMap(([key, series]) => {
      if (![...series.values()].some(({ since }) => since < cutoff)) return [];
      const stale = this.groupsOf(series).filter((group) => group.every(({ since }) => since < cutoff));
      return stale.flatMap((group) => this.drop(key, series, group, NEVER_ENDED));
    });
  }

  /** Gives the held step, the charge for a record that is refused, or null for one that was seen before. */
  private hold(input: unknown, publicKey: unknown, arrival: Arrival): HeldStep | Charge | null {
    const { record, isSignedFault } = verifyOne(input, { ...this.options, publicKey });
    const step: HeldStep = { ...stepOf(record, this.position++), ...arrival };
    // Only what the meter itself signed may touch an open charge. Anyone can bring about every other rejection.
    if (step.isFiscal === true || (record.reason && !isSignedFault)) return this.refuse(step);
    const isOfFinished = step.identity !== undefined && !step.ends && this.finished.has(markOf(chargeIdOf([step])));
    if (isOfFinished || this.finished.has(recordMark(record))) return null;
    const key = seriesOf(step);
    const series = this.open.get(key) ?? new Map<string, HeldStep>();
    const known = series.get(record.id);
    // A copy that was stripped of its unsigned mark gives way to the real one.
    if (known && (isMarked(known) || !isMarked(step))) return null;
    if (!known) this.heldRecords++;
    // The series that was heard from last is the last to be dropped.
    this.open.delete(key);
    this.open.set(key, series.set(record.id, step));
    return step;
  }

  /** Its id is its own, so that a rejected copy of a real record cannot take the real charge's place in a table. */
  private refuse(step: Step): Charge {
    const charge = judge([step], this.options);
    return { ...charge, id: sha256Hex(`refused ${charge.id}`) };
  }

  private groupsOf(series: Series): HeldStep[][] {
    return atOnce(splitIntoCharges([...series.values()]));
  }

  private settle(key: string, series: Series): Charge[] {
    const groups = this.groupsOf(series);
    const charges = groups.flatMap((group, index) => {
      const isOver = hasEnd(group) || (index < groups.length - 1 && group[0]?.begins === true);
      if (isOver && hasNews(group)) return this.conclude(key, series, group);
      if (isOver) for (const step of group) step.isReported = true;
      return [];
    });
    const isFull = series.size > MOST_RECORDS_IN_SERIES || groups.length > MOST_GROUPS_IN_SERIES;
    return isFull ? [...charges, ...this.drop(key, series, groups[0] ?? [], SERIES_FULL)] : charges;
  }

  private conclude(key: string, series: Series, group: HeldStep[]): Charge {
    let charge = judge(group, this.options);
    if (charge.billable && (this.finished.has(markOf(charge.id)) || this.spans.overlaps(group, charge))) {
      charge = judge(group, this.options, ALREADY_BILLED);
    }
    if (charge.reasons.some(({ code }) => CURABLE.has(code))) {
      for (const step of group) step.isReported = true;
      this.withReports.add(series);
      return charge;
    }
    // Where marks are unsigned, anyone can pair real records wrongly. That must not use them up.
    if (charge.billable || !group.some(({ isMarkUnsigned }) => isMarkUnsigned)) {
      for (const { record } of group) this.finished.set(recordMark(record), true);
      this.finished.set(markOf(charge.id), true);
      this.spans.add(group, charge);
    }
    this.release(key, series, group);
    return charge;
  }

  private drop(key: string, series: Series, group: HeldStep[], reason: Finding): Charge[] {
    const held = group.filter(({ record }) => series.has(record.id));
    this.release(key, series, held);
    return held.every(({ isReported }) => isReported) ? [] : [judge(held, this.options, reason)];
  }

  private release(key: string, series: Series, group: HeldStep[]): void {
    for (const { record } of group) series.delete(record.id);
    this.heldRecords -= group.length;
    if (series.size === 0) this.open.delete(key);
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
