// What keeps a month's sum from being the whole story: open charges, records without a key, energy outside any charge.
import { addDecimals } from '../../core/decimal';
import { chargePage, chargeSums, type ChargeFilter } from '../../store/charges/charge-sums';
import { energyOutsideCharges } from '../../store/charges/outside';
import { countWaiting } from '../../store/charges/waiting';
import type { Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';

/** The first few of a list, and how many it leaves out. */
export interface Excerpt<Item> {
  items: (Item & { meterName: string | null })[];
  more: number;
}

export interface ChargeNotices {
  /** Of any month. */
  open: Excerpt<{ userName: string | null; at: number }>;
  /** Of any month and user, since a record that is not proven tells neither. */
  waiting: Excerpt<{ code: string; count: number; lastAt: number }> & { records: number };
  outside: Excerpt<{ from: number; to: number; energyWh: string }> & { energyWh: string };
}

const MOST_LISTED = 10;
const ALL_TIME = { from: -8e15, to: 8e15 };

function takeExcerpt<Item extends { meterId: string | null }>(
  all: readonly Item[],
  { meterName }: View,
  count = all.length,
): Excerpt<Item> {
  const items = all
    .slice(0, MOST_LISTED)
    .map((item) => ({ ...item, meterName: item.meterId && meterName(item.meterId) }));
  return { items, more: Math.max(0, count - items.length) };
}

export async function readChargeNotices(sql: Sql, filter: ChargeFilter, view: View): Promise<ChargeNotices> {
  const { from, to, meterId } = filter;
  const openFilter = { ...filter, ...ALL_TIME, isOpen: true };
  const [openSum] = await chargeSums(sql, openFilter);
  const open = (await chargePage(sql, openFilter, 0, MOST_LISTED)).map((charge) => ({
    meterId: charge.meterId,
    userName: charge.user && (view.findPerson(charge.user)?.name ?? charge.user),
    at: charge.at,
  }));
  const waiting = (await countWaiting(sql)).filter((own) => meterId === undefined || (own.meterId ?? '') === meterId);
  const outside = await energyOutsideCharges(sql, { from, to, meterId });
  outside.sort((left, right) => Number(right.energyWh) - Number(left.energyWh));
  return {
    open: takeExcerpt(open, view, openSum?.open),
    waiting: { ...takeExcerpt(waiting, view), records: waiting.reduce((sum, { count }) => sum + count, 0) },
    outside: {
      ...takeExcerpt(outside, view),
      energyWh: outside.reduce((sum, { energyWh }) => addDecimals(sum, energyWh), '0'),
    },
  };
}
