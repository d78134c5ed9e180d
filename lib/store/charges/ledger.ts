// Bills records that come one at a time. The record, the verdict and the duty to send it are stored in one transaction.
import type { Verified } from '../../billing/intake';
import type { Charge, ChargeOptions } from '../../billing/judge';
import { Clerk, refusal, REPORTED } from '../../billing/one-at-a-time';
import { stepOf, type Step } from '../../billing/step';
import { BoundedMap } from '../../core/bounded-map';
import type { Calendar } from '../../core/calendar';
import type { Database } from '../database';
import { lockOf } from '../sql/marks';
import { letterOf, Outbox, type Letter } from '../state/outbox';
import type { Job } from '../sql/queue';
import type { Sql } from '../sql/driver';
import { takeOverLedger } from '../migrations/1/ledger';
import { boxOf, SqlBook, TO_REVIEW } from './sql-book';
import { mergeLedger } from './merge';
import { fileAll } from './store-charge';

export interface LedgerSettings {
  /** Ledgers of one name share their charges. */
  name: string;
  /** A ledger in the same database that this one takes in. */
  formerName?: string;
  /** Stays the same over restarts, and differs between workers. */
  owner: string;
  options: ChargeOptions;
  timeoutMs: number;
  calendar: Calendar;
  /** What format version 1 kept in a node's context, and a name for it. */
  inherited?: () => Promise<{ name: string; state: unknown }>;
}

/** A verdict that is stored. It shares nothing with the ledger. */
export interface Dispatch {
  charge: Charge;
  /** To be confirmed once the charge is sent. */
  ticket?: string;
  /** It may have been sent before. */
  isRepeated?: boolean;
}

interface Intake {
  step: Step;
  /** Only what the meter itself signed may touch a charge. Anyone can bring about every other rejection. */
  isRefused: boolean;
}

const REMEMBERED_STEPS = 2000;
const AT_ONCE = 100;
/** No living worker takes this long from its commit to its confirmation. */
const ABANDONED_MS = 60_000;

const dispatchOf = ({ ticket, content }: Letter, isRepeated = false): Dispatch => ({
  charge: JSON.parse(content) as Charge,
  ticket,
  isRepeated,
});

export class Ledger {
  private readonly outbox: Outbox;
  private readonly verified = new BoundedMap<string, Step>(REMEMBERED_STEPS);
  /** Tickets that were handed out and are not yet out of the outbox. True once they are sent. */
  private readonly underWay = new Map<string, boolean>();
  private starting: Promise<void> | undefined;
  private readonly adding: Job<Intake, Dispatch[] | null> = {
    mode: 'write',
    mostAtOnce: AT_ONCE,
    run: (sql, intakes) => this.addAll(sql, intakes),
  };

  constructor(
    private readonly database: Database,
    private readonly settings: LedgerSettings,
  ) {
    this.outbox = new Outbox(database.queue, boxOf(settings.name), settings.owner);
  }

  /** The verdicts that this record changes; null if it is of a billed charge. */
  async add({ record, isSignedFault }: Verified): Promise<Dispatch[] | null> {
    const step = stepOf(record, 0);
    const isRefused =
      step.isFiscal === true || record.proof === 'none' || (record.reason !== undefined && !isSignedFault);
    await this.start();
    const dispatches = await this.database.queue.submit(this.adding, { step, isRefused });
    this.database.archive.digestSoon();
    return dispatches && this.handOut(dispatches);
  }

  /** Gives what was stored but never sent, then what has timed out or was cured by a setting. Call it until it gives null. */
  async sweep(now = Date.now()): Promise<Dispatch[] | null> {
    await this.start();
    const { transact } = this.database.queue;
    await this.confirm([...this.underWay].filter(([, isSent]) => isSent).map(([ticket]) => ticket));
    if ((await transact('read', (sql) => this.outbox.count(sql, now - ABANDONED_MS))) > 0) {
      await transact('write', (sql) => this.outbox.adopt(sql, now - ABANDONED_MS));
    }
    const unsent = await transact('read', (sql) => this.unsent(sql));
    if (unsent.length > 0) return this.handOut(unsent.map((letter) => dispatchOf(letter, true)));
    const cutoff = now - this.settings.timeoutMs;
    if ((await transact('read', (sql) => this.bookOn(sql).due(cutoff, 1))).length === 0) return null;
    return this.handOut(await transact('write', (sql) => this.reviewDue(sql, cutoff)));
  }

  /** These charges have been sent. If that cannot be stored now, the next sweep tries again. */
  async confirm(tickets: readonly string[]): Promise<void> {
    for (const ticket of tickets) this.underWay.set(ticket, true);
    await this.outbox.remove(tickets);
    for (const ticket of tickets) this.underWay.delete(ticket);
  }

  /** How many meters have a charge that waits for its end. */
  countOpen(): Promise<number> {
    return this.database.queue.transact('read', (sql) => this.bookOn(sql).countOpen());
  }

  private start(): Promise<void> {
    return (this.starting ??= this.prepare().catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    }));
  }

  private async prepare(): Promise<void> {
    const { inherited, formerName, name, options, timeoutMs } = this.settings;
    const { transact } = this.database.queue;
    if (formerName) await transact('write', (sql) => mergeLedger(sql, formerName, name));
    const old = await inherited?.();
    if (old?.state) await transact('write', (sql) => takeOverLedger(sql, name, old.name, old.state));
    if (options.allowGaps) await transact('write', (sql) => this.bookOn(sql).reviewGaps(Date.now() - timeoutMs));
  }

  private bookOn(sql: Sql): SqlBook {
    return new SqlBook(sql, this.settings.name, this.settings.options, this.verified);
  }

  private handOut(dispatches: Dispatch[]): Dispatch[] {
    for (const { ticket } of dispatches) if (ticket) this.underWay.set(ticket, false);
    return dispatches;
  }

  private async unsent(sql: Sql): Promise<Letter[]> {
    for (let after = ''; ;) {
      const letters = await this.outbox.list(sql, AT_ONCE, after);
      const forgotten = letters.filter(({ ticket }) => !this.underWay.has(ticket));
      if (forgotten.length > 0 || letters.length < AT_ONCE) return forgotten;
      after = letters.at(-1)?.ticket ?? '';
    }
  }

  private async addAll(sql: Sql, intakes: readonly Intake[]): Promise<(Dispatch[] | null)[]> {
    const { options, calendar } = this.settings;
    await sql.lock(intakes.filter(({ isRefused }) => !isRefused).map(({ step }) => lockOf(step.meter)));
    const clerk = new Clerk(this.bookOn(sql), options);
    const verdicts: (Charge[] | null)[] = [];
    for (const { step, isRefused } of intakes) verdicts.push(isRefused ? [] : await clerk.add(step));
    const letters = verdicts.map((charges) => charges?.map((charge) => letterOf(JSON.stringify(charge))));
    await this.outbox.put(
      sql,
      letters.flatMap((own) => own ?? []),
    );
    await fileAll(
      sql,
      intakes.map(({ step }) => step.record),
      verdicts.flatMap((own) => own ?? []),
      calendar,
    );
    return intakes.map(({ step, isRefused }, index) =>
      isRefused ? [{ charge: refusal(step, options) }] : (letters[index]?.map((letter) => dispatchOf(letter)) ?? null),
    );
  }

  private async reviewDue(sql: Sql, cutoff: number): Promise<Dispatch[]> {
    const book = this.bookOn(sql);
    const clerk = new Clerk(book, this.settings.options);
    const due = await book.due(cutoff, AT_ONCE);
    await sql.lock(due.map(({ meter }) => lockOf(meter)));
    const found: { charge: Charge; letter: Letter; isRepeated: boolean }[] = [];
    for (const candidate of due) {
      // An earlier review, or another worker, may have settled it.
      const entry = await book.refreshed(candidate);
      if (!entry || (entry.company !== TO_REVIEW && (entry.verdict !== null || entry.since >= cutoff))) continue;
      if (entry.company === TO_REVIEW) await book.note([entry], { company: null });
      for (const charge of await clerk.review(entry, cutoff)) {
        // Version 1 did not note it when allowGaps cured a charge that it had reported.
        found.push({ charge, letter: letterOf(JSON.stringify(charge)), isRepeated: entry.verdict === REPORTED });
      }
    }
    await this.outbox.put(
      sql,
      found.map(({ letter }) => letter),
    );
    await fileAll(
      sql,
      [],
      found.map(({ charge }) => charge),
      this.settings.calendar,
    );
    return found.map(({ letter, isRepeated }) => dispatchOf(letter, isRepeated));
  }
}
