// Sends the charges of records that come one at a time. A record, the list, and the duty to send what follows from it
// are stored in one transaction.
import type { Verified } from '../../billing/intake';
import { judge, type Charge } from '../../billing/judge';
import type { Sender } from '../../billing/sending';
import { shortKey, createStep } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { sha256Hex } from '../../core/record';
import { MINUTE_MS } from '../../core/time';
import type { Database } from '../database';
import { takeOverLedger } from '../migrations';
import type { Sql } from '../sql/driver';
import type { Job } from '../sql/queue';
import { createMessage, Outbox } from '../state/outbox';
import { prepareRecord, takeIn, type Incoming } from './incoming';
import type { KeptStep } from './kept-records';
import { LongCharges } from './long-charges';
import { retryWaiting, type KeysForSender } from './pinned-keys';
import { allowReportedGaps, listDue, noteSent, SHARED_SENDER } from './sent';
import { catchUpCharges } from './store-charge';
import type { Update } from './update';

export interface LedgerSettings {
  sender: string;
  /** Owns the verdicts that are on their way. It stays the same over restarts, and differs between workers. */
  owner: string;
  /** The senders and owners of this process. What any other has sent or left unsent, this one takes for its own. */
  listDeployed: () => string[];
  allowGaps: boolean;
  timeoutMs: number;
  calendar: Calendar;
  keysFor: KeysForSender;
  /** What release 1.0 kept in a node's context, and a name for it. */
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

/** No living worker takes this long from its commit to its confirmation. */
const ABANDONED_MS = MINUTE_MS;
const LONGEST_PUT_OFF_MS = 5 * MINUTE_MS;

export class Ledger {
  private readonly outbox: Outbox<Charge>;
  private readonly longCharges = new LongCharges();
  /** Tickets that were handed out and are not yet out of the outbox. True once they are sent. */
  private readonly underWay = new Map<string, boolean>();
  private starting: Promise<void> | undefined;
  private readonly adding: Job<Incoming, Dispatch[] | null> = {
    mode: 'write',
    mostAtOnce: 1000,
    run: (sql, records) => this.addAll(sql, records),
  };

  constructor(
    private readonly database: Database,
    private readonly settings: LedgerSettings,
  ) {
    this.outbox = new Outbox(database.queue, 'charges', settings.owner);
  }

  /** The verdicts that this record brings about; null if it was known. */
  async add(verified: Verified): Promise<Dispatch[] | null> {
    const incoming = prepareRecord(verified, this.settings.allowGaps, this.settings.sender);
    await this.start();
    const dispatches = await this.database.queue.submit(this.adding, incoming);
    this.database.archive.digestSoon();
    if (incoming.arrival?.sender) return dispatches && this.handOut(dispatches);
    // Its id is its own, so that it cannot displace the charge that it claims to be of.
    const charge = judge({ steps: [createStep(verified.record, 0)] });
    return [...this.handOut(dispatches ?? []), { charge: { ...charge, id: sha256Hex(`refused ${charge.id}`) } }];
  }

  /** Looks for work that was left: records whose key has come or that were put off, and verdicts that were never sent. */
  async recover(now = Date.now(), signal?: AbortSignal): Promise<Dispatch[]> {
    const { sender, calendar, listDeployed, keysFor } = this.settings;
    await this.start();
    await this.confirm([...this.underWay].filter(([, isSent]) => isSent).map(([ticket]) => ticket));
    await this.outbox.adopt(listDeployed(), now - (sender === SHARED_SENDER ? ABANDONED_MS : 0));
    await retryWaiting(this.database, calendar, keysFor, signal);
    await catchUpCharges(this.database, calendar, now - LONGEST_PUT_OFF_MS);
    // One that is confirmed while the outbox is read must not look unsent.
    const handedOut = new Set(this.underWay.keys());
    const stored = await this.outbox.list();
    const unsent = stored.filter(({ ticket }) => !handedOut.has(ticket) && !this.underWay.has(ticket));
    return this.handOut(unsent.map(({ ticket, content }) => ({ charge: content, ticket, isRepeated: true })));
  }

  /** Gives verdicts on charges that have timed out, or changed with no record of this node. Call it until it gives null. */
  async sweep(now = Date.now()): Promise<Dispatch[] | null> {
    const { transact } = this.database.queue;
    await this.start();
    const due = await transact('read', (sql) => listDue(sql, this.describeSender(now)));
    const again = [...due, ...this.longCharges.takePaused(now)];
    return again.length > 0
      ? this.handOut(await transact('write', (sql) => this.update(sql, [], { again }, now)))
      : null;
  }

  /** These charges have been sent. If that cannot be stored now, `recover` tries again. */
  async confirm(tickets: readonly string[]): Promise<void> {
    for (const ticket of tickets) this.underWay.set(ticket, true);
    await this.outbox.remove(tickets);
    for (const ticket of tickets) this.underWay.delete(ticket);
  }

  private describeSender(now: number): Sender {
    const { sender, listDeployed, allowGaps, timeoutMs } = this.settings;
    return { name: sender, deployed: listDeployed(), allowGaps, cutoff: Math.max(0, now - timeoutMs) };
  }

  private start(): Promise<void> {
    return (this.starting ??= this.prepare().catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    }));
  }

  private async prepare(): Promise<void> {
    const { inherited, calendar } = this.settings;
    const { transact } = this.database.queue;
    const old = await inherited?.();
    const sender = this.describeSender(Date.now());
    if (old?.state) await transact('write', (sql) => takeOverLedger(sql, sender.name, old.name, old.state, calendar));
    if (sender.allowGaps) await transact('write', (sql) => allowReportedGaps(sql, sender));
    await catchUpCharges(this.database, calendar);
  }

  private handOut(dispatches: Dispatch[]): Dispatch[] {
    for (const { ticket } of dispatches) if (ticket) this.underWay.set(ticket, false);
    return dispatches;
  }

  private async addAll(sql: Sql, records: readonly Incoming[]): Promise<(Dispatch[] | null)[]> {
    let known = new Set<string | undefined>();
    const putOff = (steps: readonly KeptStep[]): Set<string> => {
      known = new Set(steps.filter(({ isJudged }) => isJudged).map(({ hash }) => hash));
      return this.longCharges.putOff(steps);
    };
    const dispatches = await this.update(sql, records, { putOff }, Date.now());
    const results = records.map(({ arrival }): Dispatch[] | null => (known.has(arrival?.step.hash) ? null : []));
    // A verdict leaves with the last record of its charge, else of its key. So do all of a key where their order matters.
    const lastWith = new Map<string, number>();
    for (const [index, { arrival }] of records.entries())
      if (arrival) lastWith.set(arrival.step.hash, index).set(shortKey(arrival.step.record), index);
    const withdrawing = new Set(dispatches.filter(({ charge }) => charge.withdraws).map(({ key }) => key));
    for (const dispatch of dispatches) {
      const { key, steps } = dispatch;
      const own = steps.reduce((last, { hash }) => Math.max(last, lastWith.get(hash) ?? -1), -1);
      (results[own < 0 || withdrawing.has(key) ? (lastWith.get(key) ?? 0) : own] ??= []).push(dispatch);
    }
    return results;
  }

  /** Brings the list up to date, and puts what has to be sent of it into the outbox. */
  private async update(
    sql: Sql,
    records: readonly Incoming[],
    update: Partial<Update>,
    now: number,
  ): Promise<(Dispatch & { key: string; steps: KeptStep[] })[]> {
    const sender = this.describeSender(now);
    const judged = await takeIn(sql, records, { ...update, calendar: this.settings.calendar, sender: sender.name });
    this.longCharges.note(judged);
    const verdicts = (await noteSent(sql, sender, judged)).flatMap((one) =>
      one.verdicts.map((charge) => ({ one, charge })),
    );
    // A bill is withdrawn before its energy leaves again.
    verdicts.sort((left, right) => Number(!left.charge.withdraws) - Number(!right.charge.withdraws));
    const dispatches = verdicts.map(({ one, charge }) => {
      const { steps } = one.group;
      // The records are JSON already.
      const summary = JSON.stringify({ ...charge, records: undefined }).slice(0, -1);
      const message = createMessage(`${summary},"records":[${steps.map(({ text }) => text).join()}]}`);
      const own = one.verdicts.length > 1 ? structuredClone(charge) : charge;
      return {
        ...message,
        charge: own,
        isRepeated: one.isRepeated,
        key: steps[0] ? shortKey(steps[0].record) : '',
        steps,
      };
    });
    await this.outbox.put(sql, dispatches);
    return dispatches;
  }
}
