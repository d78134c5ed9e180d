import type { Bill } from '../../billing/bills';
import { markOf } from '../sql/marks';
import type { Sql } from '../sql/driver';

/** The bill with this id, and those of its meter that touch its times. */
export async function billsLike(sql: Sql, ledger: string, { id, meter, times }: Bill): Promise<Bill[]> {
  const rows = await sql.all<{ bill: string }>(
    `SELECT bill FROM meterproof_bills WHERE ledger = ? AND id = ?
     UNION ALL SELECT bill FROM meterproof_bills WHERE ledger = ? AND meter = ? AND end_at >= ? AND begin_at <= ?`,
    ...[ledger, id, ledger, markOf(meter), ...times],
  );
  return rows.map(({ bill }) => JSON.parse(bill) as Bill);
}

export function addBills(sql: Sql, ledger: string, bills: readonly Bill[]): Promise<void> {
  const rows = bills.map((bill) => [ledger, bill.id, markOf(bill.meter), ...bill.times, JSON.stringify(bill)]);
  return sql.insert('meterproof_bills (ledger, id, meter, begin_at, end_at, bill)', rows);
}
