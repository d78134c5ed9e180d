// Sends the charges of records that come one at a time. A record, the list, and the duty to send what follows from it
// are stored in one transaction.
import { createBill, overlap } from '../../billing/bills';
import { COUNTER_GAP } from '../../billing/counters';
import type { Verified } from '../../billing/intake';
import { judge, type Charge } from '../../billing/judge';
import { decideWhatToSend } from '../../billing/sending';
import { hasEnd, shortKey, stepOf } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { sha256Hex } from '../../core/record';
import { MINUTE_MS } from '../../core/time';
import type { Database } from '../database';
import { takeOverLedger } from '../migrations';
import type { Sql } from '../sql/driver';
import type { Job } from '../sql/queue';
import { createMessage, Outbox, type OutboxMessage } from '../state/outbox';
import type { JudgedCharge } from './charge-rows';
import type { Derived } from './derive';
import { loadEarlierBills } from './earlier-bills';
import { prepareRecord, takeIn, type Incoming } from './incoming';
import { LongCharges } from './long-charges';
import { retryWaiting, type KeysForSender } from './pinned-keys';
import { listDue, SHARED_SENDER, type SentRows } from './sent';
import { catchUpCharges } from './store-charge';
import { updateCharges, type Update } from './update';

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

type Decision = Dispatch & { judged: JudgedCharge };

const AT_ONCE = 500;
/** No living worker takes this long from its commit to its confirmation. */
const ABANDONED_MS = MINUTE_MS;
const LONGEST_PUT_OFF_MS = 5 * MINUTE_MS;

const toDispatch = ({ ticket, content }: OutboxMessage, isRepeated = false): Dispatch => ({
  charge: JSON.parse(content) as Charge,
  ticket,
  isRepeated,
});

const takesEnergy = (one: JudgedCharge, other: JudgedCharge): boolean =>
  one.charge.billable && overlap(createBill(one.group.steps, one.charge), createBill(other.group.steps, other.charge));

export class Ledger {
  private readonly outbox: Outbox;
  private readonly longCharges = new LongCharges();
  /** Tickets that were handed out and are not yet out of the outbox. True once they are sent. */
  private readonly underWay = new Map<string, boolean>();
  private starting: Promise<void> | undefined;
  private hasRecovered = false;
  private readonly adding: Job<Incoming, Dispatch[] | null> = {
    mode: 'write',
    mostAtOnce: AT_ONCE,
    run: (sql, records) => this.addAll(sql, records),
  };

  constructor(
    private readonly database: Database,
    private readonly settings: LedgerSettings,
  ) {
    this.outbox = new Outbox(database.queue, 'charges', settings.owner);
  }

  /** The verdicts that this record brings about; null if it brings no news. */
  async add(verified: Verified): Promise<Dispatch[] | null> {
    const { sender, allowGaps } = this.settings;
    const incoming = prepareRecord(verified, allowGaps, sender);
    await this.start();
    const dispatches = await this.database.queue.submit(this.adding, incoming);
    this.database.archive.digestSoon();
    if (incoming.sent) return dispatches && this.handOut(dispatches);
    // Its id is its own, so that it cannot displace the charge that it claims to be of.
    const charge = judge({ steps: [stepOf(verified.record, 0)] });
    return [...this.handOut(dispatches ?? []), { charge: { ...charge, id: sha256Hex(`refused ${charge.id}`) } }];
  }

  /** Looks for work that others have left: verdicts that were stored but never sent, and records whose key has come. */
  async recover(now = Date.now(), signal?: AbortSignal): Promise<Dispatch[]> {
    await this.start();
    const { sender, calendar, listDeployed, keysFor } = this.settings;
    const { transact } = this.database.queue;
    await this.confirm([...this.underWay].filter(([, isSent]) => isSent).map(([ticket]) => ticket));
    await this.outbox.adopt(listDeployed(), now - (sender === SHARED_SENDER ? ABANDONED_MS : 0));
    await retryWaiting(this.database, calendar, keysFor, signal);
    const before = this.hasRecovered ? now - LONGEST_PUT_OFF_MS : now + 1;
    await catchUpCharges(this.database, calendar, before);
    this.hasRecovered = true;
    const unsent = await transact('read', async (sql) =>
      (await this.outbox.list(sql)).filter(({ ticket }) => !this.underWay.has(ticket)),
    );
    return this.handOut(unsent.map((message) => toDispatch(message, true)));
  }

  /** Gives verdicts on charges that have timed out, or changed with no record of this node. Call it until it gives null. */
  async sweep(now = Date.now()): Promise<Dispatch[] | null> {
    await this.start();
    const { sender, listDeployed, timeoutMs } = this.settings;
    const { transact } = this.database.queue;
    const charges = await transact('read', (sql) => listDue(sql, sender, listDeployed(), now - timeoutMs));
    const series = this.longCharges.takePaused(now);
    if (charges.length + series.length === 0) return null;
    return this.handOut(
      await transact('write', (sql) =>
        this.decide(sql, now, (update) => updateCharges(sql, { ...update, charges, series })),
      ),
    );
  }

  /** These charges have been sent. If that cannot be stored now, `recover` tries again. */
  async confirm(tickets: readonly string[]): Promise<void> {
    for (const ticket of tickets) this.underWay.set(ticket, true);
    await this.outbox.remove(tickets);
    for (const ticket of tickets) this.underWay.delete(ticket);
  }

  private start(): Promise<void> {
    return (this.starting ??= this.prepare().catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    }));
  }

  private async prepare(): Promise<void> {
    const { inherited, sender, allowGaps, timeoutMs, calendar, listDeployed } = this.settings;
    const { transact } = this.database.queue;
    const old = await inherited?.();
    if (old?.state) await transact('write', (sql) => takeOverLedger(sql, sender, old.name, old.state, calendar));
    if (!allowGaps) return;
    // The setting also cures the charges that lack nothing but records in between, and have not timed out.
    await transact('write', (sql) =>
      sql.run(
        `UPDATE meterproof_charge_records SET allows_gaps = 1, is_judged = 0 WHERE stored_at >= ? AND charge IN (SELECT charge
         FROM meterproof_sent WHERE verdict = '${COUNTER_GAP}' AND (sender = ? OR sender NOT IN (SELECT value FROM ${sql.dialect.texts})))`,
        ...[Date.now() - timeoutMs, sender, JSON.stringify(listDeployed())],
      ),
    );
  }

  private handOut(dispatches: readonly Dispatch[]): Dispatch[] {
    for (const { ticket } of dispatches) if (ticket) this.underWay.set(ticket, false);
    return dispatches.map(({ charge, ticket, isRepeated }) => ({ charge, ticket, isRepeated }));
  }

  private async addAll(sql: Sql, records: readonly Incoming[]): Promise<(Dispatch[] | null)[]> {
    let news = new Set<string>();
    const putOff: Update['putOff'] = (steps) => {
      news = new Set(steps.map(({ hash }) => hash));
      return this.longCharges.putOff(steps);
    };
    const decisions = await this.decide(sql, Date.now(), (update) => takeIn(sql, records, { ...update, putOff }));
    const results = records.map(({ step }): Dispatch[] | null => (step && news.has(step.hash) ? [] : null));
    // A verdict leaves with the last record of its charge, else of its key; so do all of a key if their order matters.
    const lastWith = new Map<string, number>();
    records.forEach(({ step }, index) => step && lastWith.set(step.hash, index).set(shortKey(step.record), index));
    const withdrawing = new Set(
      decisions.flatMap(({ charge }) => (charge.withdraws ? charge.records.map(shortKey) : [])),
    );
    for (const decision of decisions) {
      const { steps } = decision.judged.group;
      const key = steps[0] ? shortKey(steps[0].record) : '';
      const own = withdrawing.has(key)
        ? -1
        : steps.reduce((last, { hash }) => Math.max(last, lastWith.get(hash) ?? -1), -1);
      (results[own >= 0 ? own : (lastWith.get(key) ?? 0)] ??= []).push(decision);
    }
    return results;
  }

  /** Runs an update of the list, and puts what has to be sent of it into the outbox. */
  private async decide(sql: Sql, now: number, run: (update: Update) => Promise<void>): Promise<Decision[]> {
    let decisions: Decision[] = [];
    const review = async (derived: Derived, sentRows: SentRows): Promise<void> => {
      this.longCharges.note(derived);
      decisions = await this.review(sql, [...derived.changed, ...derived.unchanged], sentRows, now);
    };
    await run({ calendar: this.settings.calendar, review });
    // A bill is withdrawn before its energy leaves again.
    decisions.sort((left, right) => Number(!left.charge.withdraws) - Number(!right.charge.withdraws));
    const stored = decisions.map((decision) => ({ decision, message: createMessage(JSON.stringify(decision.charge)) }));
    await this.outbox.put(
      sql,
      stored.map(({ message }) => message),
    );
    return stored.map(({ decision, message }) => ({ ...decision, ...toDispatch(message, decision.isRepeated) }));
  }

  private async review(
    sql: Sql,
    charges: readonly JudgedCharge[],
    sentRows: SentRows,
    now: number,
  ): Promise<Decision[]> {
    const { sender, allowGaps, timeoutMs, listDeployed } = this.settings;
    const deployed = new Set(listDeployed());
    const cutoff = Math.max(0, now - timeoutMs);
    const due = charges.flatMap((judged) => {
      const sent = sentRows.claim(judged, sender, (other) => deployed.has(other));
      const lastAt = judged.group.steps.reduce((last, { storedAt }) => Math.max(last, storedAt), 0);
      // A bill that is in doubt cannot wait for its missing records once another charge takes its energy.
      const isContested =
        Boolean(sent?.bills.length) && !judged.charge.billable && charges.some((other) => takesEnergy(other, judged));
      if (!sent || ((sent.waitsSince ?? Infinity) > cutoff && !isContested)) return [];
      return { judged, sent, lastAt, isOverdue: isContested || lastAt <= cutoff };
    });
    const mayBeSent = due.some(
      ({ judged: { group }, isOverdue }) => isOverdue || group.next !== undefined || hasEnd(group.steps),
    );
    const againstEarlier = mayBeSent
      ? await loadEarlierBills(
          sql,
          due.map(({ judged }) => judged),
        )
      : undefined;
    return due.flatMap(({ judged, sent, lastAt, isOverdue }) => {
      const charge = againstEarlier && sent.bills.length === 0 ? againstEarlier(judged) : judged.charge;
      sent.waitsSince = null;
      if (!charge) return [];
      const { bills, verdict, verdicts, waits } = decideWhatToSend(charge, judged.group, sent, {
        allowGaps,
        isOverdue,
      });
      const isRepeated = sent.isUnsure && sent.bills.length === 0 && allowGaps;
      Object.assign(sent, { bills, verdict, waitsSince: waits ? lastAt : null });
      return verdicts.map((one) => ({ judged, charge: one, isRepeated: isRepeated && one.billable }));
    });
  }
}
