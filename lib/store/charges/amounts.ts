// What stored charges cost under a tariff.
import { billedReadings } from '../../billing/energy';
import type { Charge } from '../../billing/judge';
import { chargeCost, type ChargeCost, type TimedReading } from '../../billing/tariffs/charge-cost';
import { grossTotal } from '../../billing/tariffs/money';
import type { PriceGap, PriceList, Subject } from '../../billing/tariffs/price-list';
import type { Tariff } from '../../billing/tariffs/tariff';
import type { Range } from '../../core/calendar';
import { compareDecimals } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import { Turns } from '../../core/turns';
import { loadPriceList } from '../history/prices';
import { inChunks, type Sql } from '../sql/driver';
import type { View } from '../view';
import { chargesWithIds, type ListedCharge } from './charge-sums';
import { selectCharges } from './lists';

export interface ChargeAmount {
  /** With VAT. Null unless the charge is owed and has a price. */
  amount: string | null;
  currency: string;
  isEstimate: boolean;
  priceMissing?: Finding;
}

const PAGE = 500;

/** The time for which the prices of these charges are needed. */
export function chargingSpan(charges: readonly ListedCharge[]): Range {
  return {
    from: charges.reduce((first, { at }) => Math.min(first, at), charges[0]?.at ?? 0),
    to: charges.reduce((last, { at, endAt }) => Math.max(last, at + 1, (endAt ?? at) + 1), 0),
  };
}

/** With its records. Charges that are not billable may share its id. */
export async function findOwedCharge(sql: Sql, id: string): Promise<Charge | undefined> {
  const charges = await selectCharges(sql, { id, from: -Number.MAX_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER });
  return charges.find(({ isOwed }) => isOwed) as Charge | undefined;
}

/** The signed readings between begin and end, as far as their times and values are in order. */
async function readBetween(
  sql: Sql,
  id: string,
  begin: TimedReading,
  end: TimedReading,
  view: View,
): Promise<TimedReading[]> {
  const charge = await findOwedCharge(sql, id);
  const kept: TimedReading[] = [];
  for (const { time, wh } of charge ? billedReadings(charge) : []) {
    const at = (time === null ? null : view.calendar.parse(time)) ?? NaN;
    const last = kept.at(-1) ?? begin;
    if (at > last.at && at < end.at && compareDecimals(wh, last.wh) >= 0 && compareDecimals(wh, end.wh) <= 0)
      kept.push({ at, wh });
  }
  return kept;
}

/** For an owed charge. Its records are read only if the price changes while it lasts. */
export async function priceCharge(
  sql: Sql,
  charge: ListedCharge,
  list: PriceList,
  view: View,
): Promise<ChargeCost | PriceGap> {
  const { id, user, meterId, at, endAt } = charge;
  const users = user ? [user, view.findPerson(user)?.name ?? user] : [];
  const subject: Subject = { users, meterId, medium: 'electricity' };
  const begin = { at, wh: charge.beginWh ?? '0' };
  const end = { at: endAt ?? at, wh: charge.endWh ?? charge.energyWh ?? '0' };
  const evenly = chargeCost(list, subject, [begin, end]);
  if (endAt === null) {
    // Without a usable clock, only the time of arrival is known.
    const rate = list.rates(subject, { from: at, to: at + 1 })[0]?.rate;
    return 'lacks' in evenly ? evenly : { ...evenly, isEstimate: Boolean(rate?.series ?? rate?.windows.length) };
  }
  if (!('lacks' in evenly) && evenly.price !== undefined && evenly.amounts.length === 1) return evenly;
  return chargeCost(list, subject, [begin, ...(await readBetween(sql, id, begin, end, view)), end]);
}

/** One item for each charge. */
export async function chargeAmounts(
  sql: Sql,
  charges: readonly Pick<ListedCharge, 'id' | 'isOwed'>[],
  tariff: Tariff,
  view: View,
): Promise<ChargeAmount[]> {
  const ids = charges.filter(({ isOwed }) => isOwed).map(({ id }) => id);
  const owed: ListedCharge[] = [];
  for (const chunk of inChunks(ids, PAGE))
    owed.push(...(await chargesWithIds(sql, chunk)).filter(({ isOwed }) => isOwed));
  const list = await loadPriceList(sql, tariff, view.calendar, chargingSpan(owed));
  const none: ChargeAmount = { amount: null, currency: tariff.currency, isEstimate: false };
  const amounts = new Map<string, ChargeAmount>();
  const turns = new Turns();
  for (const charge of owed) {
    const cost = await priceCharge(sql, charge, list, view);
    if ('lacks' in cost) amounts.set(charge.id, { ...none, priceMissing: list.explain(cost) });
    else amounts.set(charge.id, { ...none, amount: grossTotal(cost.amounts), isEstimate: cost.isEstimate });
    if (turns.isDue) await turns.pass();
  }
  return charges.map(({ id, isOwed }) => (isOwed ? amounts.get(id) : undefined) ?? none);
}
