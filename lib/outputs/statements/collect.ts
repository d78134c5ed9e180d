// Finds the statements that a request asks for: the issued ones as they were, and otherwise drafts, which it can issue.
import { quote, SetupError } from '../../core/findings';
import {
  closeMonth,
  findMeterStatements,
  lastStatementNumber,
  readReceipts,
  readStatement,
  saveStatement,
  type NewStatement,
  type Receipt,
  type StatementKey,
} from '../../store/charges/statements';
import { catchUpCharges } from '../../store/charges/store-charge';
import type { Database } from '../../store/database';
import { findMeters } from '../../store/history/find-meters';
import { listFormerMeters } from '../../store/history/former-meters';
import type { History } from '../../store/history/history';
import type { Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';
import { Drafting, type Draft, type StatementRequest } from './drafting';
import { coversMeter, findHolder, findIssued, listHolders } from './holders';
import { draftMeter } from './meter';
import { draftPerson } from './person';
import { attachReceipts } from './receipts';
import type { Statement } from './statement';

export interface CollectOptions {
  issue?: boolean;
  withReceipts?: boolean;
  /**
   * For a list of all there is. A `meterId` then always chooses among people's charges, and without one, the statements
   * that were issued for a person at one meter follow that person's own.
   */
  isOverview?: boolean;
  signal?: AbortSignal;
}

export interface Collected {
  statement: Statement;
  /** What to ask for it with. */
  user?: string;
  receipts: Receipt[];
  /** Why it was not issued, although that was asked for. */
  refusal?: SetupError;
}

/** What one read of the database found for a person or a meter. */
interface Found {
  issued: StatementKey[];
  draft?: Draft;
  /** Why the draft cannot be issued. */
  refusal?: SetupError;
}

interface Prepared {
  collected: Collected[];
  toIssue?: NewStatement;
}

async function findForPerson(sql: Sql, drafting: Drafting, user: string, isOverview = false): Promise<Found> {
  const { view, request } = drafting;
  const holder = await findHolder(sql, view, user);
  const all = await findIssued(sql, view, holder);
  const ofMonth = all.filter(({ month }) => month === request.month);
  const whole = ofMonth.filter(({ meterId }) => meterId === null);
  const atMeter = ofMonth.filter(({ meterId }) => meterId !== null && coversMeter(request.meterId, meterId));
  if (request.meterId !== undefined && atMeter.length > 0) return { issued: atMeter };
  const issued = isOverview ? [...whole, ...atMeter] : whole;
  if (whole.length > 0) return { issued };
  const draft = await draftPerson(sql, drafting, holder, all);
  if (holder.isKnown || all.some(({ userKey }) => userKey === draft.userKey)) return { issued, draft };
  const message = `The user ${quote(user)} has no charges, and is not listed in the meter-db. Check the spelling.`;
  return { issued, draft, refusal: new SetupError('bad-setting', message) };
}

async function findForMeter(history: History, drafting: Drafting, meterId: string): Promise<Found> {
  const [meter, another] = await findMeters(history, meterId, drafting.view.meterName);
  if (another) throw new SetupError('bad-setting', `${quote(meterId)} stands for several meters. Give the id of one.`);
  const merged = (await listFormerMeters(history)).filter(({ mergedInto }) => mergedInto === meter?.meterId);
  const all = await findMeterStatements(history, [meterId, ...[meter ?? [], merged].flat().map((one) => one.meterId)]);
  const issued = all.filter(({ month }) => month === drafting.request.month);
  if (issued.length > 0) return { issued };
  if (!meter) throw new SetupError('bad-setting', `No meter ${quote(meterId)} is stored. Check the meterId.`);
  return { issued, draft: await draftMeter(history, drafting, meter, all) };
}

/** Why no statement of this request can be issued. */
function refuseRequest({ span, request }: Drafting): SetupError | undefined {
  if (Date.now() < span.to)
    return new SetupError('month-not-over', `A statement for ${request.month} can be issued once that month is over.`);
  if (!request.tariff)
    return new SetupError('price-missing', 'A statement needs prices to be issued. Choose a tariff.');
  return undefined;
}

function refuseUnpriced({ priceMissing, user, meterId }: Statement): SetupError | undefined {
  const message = `The statement for ${quote(user ?? meterId ?? '')} was not issued. ${priceMissing?.message ?? ''}`;
  return priceMissing && new SetupError(priceMissing.code, message);
}

/** A person with nothing new to show gets no statement when all are asked for. */
const isEmpty = ({ lines, leftOut }: Statement): boolean =>
  lines.length === 0 && leftOut.every(({ number }) => number !== undefined);

class Collector {
  constructor(
    private readonly database: Database,
    private readonly drafting: Drafting,
    private readonly options: CollectOptions,
  ) {}

  /** If another statement is issued between drafting and storing, as by a second worker, it looks again. */
  async collect(find: (history: History) => Promise<Found>, skipsEmpty = false): Promise<Collected[]> {
    for (;;) {
      this.options.signal?.throwIfAborted();
      const { collected, toIssue } = await this.database.archive.read(async (history): Promise<Prepared> => {
        const { issued, draft, refusal } = await find(history);
        const earlier = await this.readIssued(history, issued);
        if (!draft || (skipsEmpty && isEmpty(draft.statement))) return { collected: earlier };
        const prepared = await this.prepare(history, draft, refusal);
        return { ...prepared, collected: [...prepared.collected, ...earlier] };
      });
      if (!toIssue || (await this.database.queue.transact('write', (sql) => saveStatement(sql, toIssue))))
        return collected;
    }
  }

  private async readIssued(sql: Sql, keys: readonly StatementKey[]): Promise<Collected[]> {
    const collected: Collected[] = [];
    for (const key of keys) {
      const receipts = this.options.withReceipts ? await readReceipts(sql, key.number) : [];
      collected.push({ statement: await readStatement<Statement>(sql, key), receipts });
    }
    return collected;
  }

  private async prepare(sql: Sql, found: Draft, ownRefusal?: SetupError): Promise<Prepared> {
    const { issue, withReceipts } = this.options;
    const { statement: draft, ...changes } = found;
    const refusal = issue ? (refuseRequest(this.drafting) ?? ownRefusal ?? refuseUnpriced(draft)) : undefined;
    if (refusal) return { collected: [{ statement: draft, receipts: [], refusal }] };
    const receipts = issue || withReceipts ? await attachReceipts(sql, draft) : [];
    if (!issue) return { collected: [{ statement: draft, receipts }] };
    const number = (await lastStatementNumber(sql)) + 1;
    const statement = { ...draft, number, issuedAt: this.drafting.formatTime(Date.now()) };
    return {
      collected: [{ statement, receipts: withReceipts ? receipts : [] }],
      toIssue: { ...changes, number, month: draft.month, content: JSON.stringify(statement), receipts },
    };
  }
}

/** For the person, else for the meter, else for each person. Each is read and issued in transactions of its own. */
export async function collectStatements(
  database: Database,
  view: View,
  request: StatementRequest,
  options: CollectOptions = {},
): Promise<Collected[]> {
  const { user, meterId, month } = request;
  const drafting = new Drafting(view, request);
  const collector = new Collector(database, drafting, options);
  if (user === undefined && meterId !== undefined && !options.isOverview)
    return collector.collect((history) => findForMeter(history, drafting, meterId));
  await catchUpCharges(database, view.calendar);
  if (user !== undefined)
    return collector.collect((history) => findForPerson(history, drafting, user, options.isOverview));

  const refusal = options.issue ? refuseRequest(drafting) : undefined;
  if (refusal?.code === 'month-not-over') throw refusal;
  // From here on, a late charge of this month is a correction also for a person who had none to state.
  if (options.issue && !refusal) await database.queue.transact('write', (sql) => closeMonth(sql, month));
  const collected: Collected[] = [];
  for (const key of await database.queue.transact('read', (sql) => listHolders(sql, view))) {
    const own = await collector.collect((history) => findForPerson(history, drafting, key, options.isOverview), true);
    collected.push(...own.map((one) => ({ ...one, user: key })));
  }
  return collected;
}
