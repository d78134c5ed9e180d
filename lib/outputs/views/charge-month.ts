// A month's charges: their sums, each person's statement, a page of the list, and what needs a look.
import { whyNotOwed } from '../../billing/invoice';
import type { Range } from '../../core/calendar';
import { addDecimals } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import type { Proof } from '../../core/proof';
import { chargeAmounts } from '../../store/charges/amounts';
import { chargePage, chargeSums, nearestCharge, type ChargeFilter } from '../../store/charges/charge-sums';
import { listIssuedMonths } from '../../store/charges/statements';
import { catchUpCharges } from '../../store/charges/store-charge';
import type { Database } from '../../store/database';
import type { Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';
import { monthOverview } from '../statements';
import { findHolder } from '../statements/holders';
import { formatMonth, monthSpan } from '../statements/month';
import { readChargeNotices, type ChargeNotices } from './charge-notices';
import { placePage, type Page } from './paging';
import type { WidgetView } from './widget-view';

/** An empty user or meter stands for the charges that name none. */
export interface Selection {
  /** A time in the month. Without it, the latest month so far that has charges. */
  at?: number;
  /** An id, or a person's name. */
  user?: string;
  meterId?: string;
}

export interface Money {
  /** Null where a price is missing. */
  amount: string | null;
  currency: string;
}

export interface ChargeRow {
  id: string;
  at: number;
  endAt: number | null;
  meterName: string | null;
  userName: string | null;
  energyWh: string | null;
  /** Only of an owed charge, under a tariff. */
  money?: Money & { isEstimate: boolean };
  proof: Proof;
  state: 'owed' | 'open' | 'not-owed' | 'unbillable';
  /** Why it is not owed, or that its invoice differs. */
  finding?: Finding;
}

/** The owed charges of a person or a meter. */
export interface Share {
  /** To select it with. */
  key: string;
  name: string;
  count: number;
  wh: number;
}

export interface StatementRow {
  user: string;
  name: string;
  energyWh: string;
  money?: Money;
  number: number | null;
  /** What the month's charges now come to, where the statement was issued with less or more, or holds corrections. */
  monthWh?: number;
}

export interface ChargeMonth extends Page<ChargeRow> {
  from: number;
  /** As 2026-03. */
  month: string;
  /** Times in the nearest months that have charges or statements. */
  earlier: number | null;
  later: number | null;
  selection: Selection;
  sum: { owed: number; open: number; leftOut: number; wh: number; money?: Money };
  /** Each under the other's filter, so that they can serve as the choices too. */
  people: Share[];
  meters: Share[];
  statements: StatementRow[];
  notices: ChargeNotices;
}

const ROWS_ON_A_PAGE = 15;
/** The database adds floats, and a statement exact decimals. */
const SAME_WITHIN_WH = 0.001;

const namePerson = (user: string, { findPerson }: View): string => findPerson(user)?.name ?? user;

/** Card ids come in either letter case. */
const identifyPerson = (user: string, view: View): string => namePerson(user, view).toUpperCase();

async function readPeople(sql: Sql, filter: ChargeFilter, view: View): Promise<Share[]> {
  const people = new Map<string, Share>();
  for (const { key, owed, wh } of await chargeSums(sql, filter, 'user_id')) {
    const name = namePerson(key, view);
    const share = people.get(identifyPerson(key, view)) ?? { key: name, name, count: 0, wh: 0 };
    people.set(identifyPerson(key, view), { ...share, count: share.count + owed, wh: share.wh + wh });
  }
  return [...people.values()];
}

async function readRows(sql: Sql, filter: ChargeFilter, page: number, view: WidgetView): Promise<ChargeRow[]> {
  const charges = await chargePage(sql, filter, page * ROWS_ON_A_PAGE, ROWS_ON_A_PAGE);
  const amounts = view.tariff ? await chargeAmounts(sql, charges, view.tariff, view) : [];
  return charges.map((charge, index) => {
    const { id, at, endAt, meterId, user, energyWh, proof, isOwed, isOpen, billable, reasons, warnings } = charge;
    return {
      id,
      at,
      endAt,
      meterName: meterId && view.meterName(meterId),
      userName: user && namePerson(user, view),
      energyWh,
      money: isOwed ? amounts[index] : undefined,
      proof,
      state: isOwed ? 'owed' : isOpen ? 'open' : billable ? 'not-owed' : 'unbillable',
      finding: reasons[0] ?? whyNotOwed(charge) ?? warnings.find(({ code }) => code === 'invoice-differs'),
    };
  });
}

/** A statement may hold nothing but corrections. Those that are still due stand in the month after the last issued one. */
async function findNeighbours(
  sql: Sql,
  { calendar }: View,
  { from, to }: Range,
): Promise<Pick<ChargeMonth, 'earlier' | 'later'>> {
  const issued = (await listIssuedMonths(sql)).map((month) => monthSpan(calendar, month));
  const times = [
    await nearestCharge(sql, 'before', from),
    await nearestCharge(sql, 'from', to),
    ...issued.map((span) => span.from),
    issued.at(-1)?.to,
  ]
    .filter((time) => typeof time === 'number')
    .sort((left, right) => left - right);
  return { earlier: times.findLast((time) => time < from) ?? null, later: times.find((time) => time >= to) ?? null };
}

async function readCharges(
  sql: Sql,
  view: WidgetView,
  selection: Selection,
  page: number,
): Promise<Omit<ChargeMonth, 'statements'>> {
  const { calendar } = view;
  const { user, meterId } = selection;
  const at = selection.at ?? (await nearestCharge(sql, 'before', Date.now())) ?? Date.now();
  const range = { from: calendar.periodStart('month', at), to: calendar.periodStart('month', at, 1) };
  const users = user === undefined ? undefined : (await findHolder(sql, view, user)).keys;
  const filter = { ...range, users, meterId };
  const [sum] = await chargeSums(sql, filter);
  const { billable = 0, unbillable = 0, owed = 0, open = 0, wh = 0 } = sum ?? {};
  const place = placePage(billable + unbillable, page, ROWS_ON_A_PAGE);
  const meters = await chargeSums(sql, { ...range, users }, 'meter_id');
  return {
    ...place,
    items: await readRows(sql, filter, place.page, view),
    from: range.from,
    month: formatMonth(calendar, range.from),
    ...(await findNeighbours(sql, view, range)),
    selection,
    sum: { owed, open, leftOut: place.count - owed - open, wh },
    people: await readPeople(sql, { ...range, meterId }, view),
    meters: meters.map((own) => ({ key: own.key, name: view.meterName(own.key), count: own.owed, wh: own.wh })),
    notices: await readChargeNotices(sql, filter, view),
  };
}

/** Only if the statements cover just the month's energy, or the amount would stand beside kWh that it is not for. */
function addAmounts(statements: readonly StatementRow[], monthWh: number): Money | undefined {
  const currency = statements[0]?.money?.currency;
  const statedWh = statements.reduce((sum, { energyWh }) => sum + Number(energyWh), 0);
  const isAlike = statements.every((row) => row.money?.currency === currency && row.monthWh === undefined);
  if (currency === undefined || !isAlike || Math.abs(statedWh - monthWh) > SAME_WITHIN_WH) return undefined;
  const amounts = statements.flatMap(({ money }) => money?.amount ?? []);
  return { amount: amounts.length === statements.length ? amounts.reduce(addDecimals, '0') : null, currency };
}

export async function readChargeMonth(
  database: Database,
  view: WidgetView,
  selection: Selection,
  page: number,
): Promise<ChargeMonth> {
  const { user: chosen, meterId } = selection;
  await catchUpCharges(database, view.calendar);
  const charges = await database.queue.transact('read', (sql) => readCharges(sql, view, selection, page));
  const owedWh = new Map(charges.people.map(({ key, wh }) => [identifyPerson(key, view), wh]));
  const overview = await monthOverview(database, view, { month: charges.month, tariff: view.tariff, meterId });
  const statements = overview
    .filter(({ user }) => chosen === undefined || identifyPerson(user, view) === identifyPerson(chosen, view))
    .map(({ user, name, energyWh, amount, currency, number }) => {
      const monthWh = owedWh.get(identifyPerson(user, view)) ?? 0;
      return {
        user,
        name,
        energyWh,
        money: currency === null ? undefined : { amount, currency },
        number,
        monthWh: Math.abs(monthWh - Number(energyWh)) > SAME_WITHIN_WH ? monthWh : undefined,
      };
    });
  return { ...charges, statements, sum: { ...charges.sum, money: addAmounts(statements, charges.sum.wh) } };
}
