// Bills that were sent, but whose records the database never had. Nothing can undo them, and none may leave again.
import { ALREADY_BILLED, createBill, overlap, type Bill } from '../../billing/bills';
import { refuse, type Charge } from '../../billing/judge';
import type { Sql } from '../sql/driver';
import { markOf } from '../sql/marks';
import type { JudgedCharge } from './charge-rows';

/** `hash` is that of the charge's id or of one of its records. Without `bill`, nothing else is known. */
export function addEarlierBills(sql: Sql, bills: readonly { hash: string; bill?: Bill }[]): Promise<void> {
  const rows = new Map(
    bills.map(({ hash, bill }) => [hash, [hash, bill ? markOf(bill.meter) : null, bill ? JSON.stringify(bill) : null]]),
  );
  return sql.insert('meterproof_earlier_bills (hash, meter, bill)', [...rows.values()]);
}

/** Gives a function for a charge's verdict in the light of those bills, which gives undefined if it is one of them. */
export async function loadEarlierBills(
  sql: Sql,
  charges: readonly JudgedCharge[],
): Promise<(judged: JudgedCharge) => Charge | undefined> {
  const listHashes = ({ charge, group }: JudgedCharge): string[] => [
    markOf(charge.id),
    ...group.steps.map(({ hash }) => hash),
  ];
  const meters = new Set(charges.map(({ group }) => markOf(group.steps[0]?.meter ?? '')));
  const among = `IN (SELECT value FROM ${sql.dialect.texts})`;
  const rows = await sql.all<{ hash: string; bill: string | null }>(
    `SELECT hash, bill FROM meterproof_earlier_bills WHERE hash ${among} UNION SELECT hash, bill FROM meterproof_earlier_bills WHERE meter ${among}`,
    ...[JSON.stringify(charges.flatMap(listHashes)), JSON.stringify([...meters])],
  );
  const hashes = new Set(rows.map(({ hash }) => hash));
  const bills = rows.flatMap(({ bill }) => (bill ? (JSON.parse(bill) as Bill) : []));
  return (judged) => {
    const { charge, group } = judged;
    if (rows.length > 0 && listHashes(judged).some((hash) => hashes.has(hash))) return undefined;
    const own = charge.billable && bills.length > 0 && createBill(group.steps, charge);
    return own && bills.some((bill) => overlap(bill, own)) ? refuse(charge, ALREADY_BILLED) : charge;
  };
}
