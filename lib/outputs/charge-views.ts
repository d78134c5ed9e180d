// What the dashboard shows of a month's charges.
import type { Calendar } from '../core/calendar';
import { chargePage, chargeSums, nearestCharge, type ChargeFilter, type ChargeSum } from '../store/charges/charge-sums';
import type { Database } from '../store/database';
import type { Range } from '../store/history/consumption';
import type { ChargeSummary } from '../store/charges/lists';
import type { View } from '../store/view';
import { pageFor, type Page } from './paging';

export interface ChargeRow extends ChargeSummary {
  at: number;
  endAt: number | null;
  name: string;
}

export interface Month extends Page<ChargeRow>, Range {
  /** Times in the nearest months that have charges. */
  earlier: number | null;
  later: number | null;
  sum: ChargeSum;
  /** Each under the other's filter, so that they can serve as the choices too. */
  users: ChargeSum[];
  meters: (ChargeSum & { name: string })[];
}

export type Selection = Pick<ChargeFilter, 'user' | 'meterId'> & { month?: number };

const ROWS_ON_A_PAGE = 15;
const NOTHING: ChargeSum = { key: '', billable: 0, unbillable: 0, wh: 0 };

export function monthAround(calendar: Calendar, time: number): Range {
  return { from: calendar.startOf('month', time), to: calendar.startOf('month', time, 1) };
}

export function chargeRowOf(charge: ChargeSummary & { at: number }, { calendar, nameOf }: View): ChargeRow {
  return { ...charge, endAt: charge.end ? calendar.parse(charge.end) : null, name: nameOf(charge.meterId ?? '') };
}

/** Without a month, the latest so far that has charges. */
export function monthOf(
  { queue }: Database,
  view: View,
  { month, user, meterId }: Selection,
  page: number,
): Promise<Month> {
  return queue.transact('read', async (sql) => {
    const range = monthAround(view.calendar, month ?? (await nearestCharge(sql, 'before', Date.now())) ?? Date.now());
    const filter = { ...range, user, meterId };
    const [sum = NOTHING] = await chargeSums(sql, filter);
    const place = pageFor(sum.billable + sum.unbillable, page, ROWS_ON_A_PAGE);
    return {
      ...range,
      ...place,
      earlier: await nearestCharge(sql, 'before', range.from),
      later: await nearestCharge(sql, 'from', range.to),
      sum,
      users: await chargeSums(sql, { ...range, meterId }, 'user_id'),
      meters: (await chargeSums(sql, { ...range, user }, 'meter_id')).map((own) => ({
        ...own,
        name: view.nameOf(own.key),
      })),
      items: (await chargePage(sql, filter, place.page * ROWS_ON_A_PAGE, ROWS_ON_A_PAGE)).map((charge) =>
        chargeRowOf(charge, view),
      ),
    };
  });
}
