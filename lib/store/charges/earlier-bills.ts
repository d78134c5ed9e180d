// Bills that were sent, but whose records the database never had. Nothing can undo them, and none may leave again.
import { ALREADY_BILLED, createBill, overlap, type Bill } from '../../billing/bills';
import { refuse } from '../../billing/judge';
import type { Case } from '../../billing/sending';
import { among } from '../sql/among';
import type { Sql } from '../sql/driver';
import { shortHash } from '../sql/ids';
import type { KeptStep } from './kept-records';

const listHashes = ({ charge, group }: Case<KeptStep>): string[] => [
  shortHash(charge.id),
  ...group.steps.map(({ hash }) => hash),
];

/** Leaves out the charges that were billed so, and refuses those that overlap such a bill. */
export async function withoutEarlierBills(sql: Sql, cases: Case<KeptStep>[]): Promise<Case<KeptStep>[]> {
  if (cases.length === 0) return cases;
  const meters = [...new Set(cases.map(({ group }) => group.steps[0]?.meter ?? ''))].map(shortHash);
  const statement = `SELECT hash, bill FROM meterproof_earlier_bills WHERE hash ${among(sql)}
    UNION SELECT hash, bill FROM meterproof_earlier_bills WHERE meter ${among(sql)}`;
  const values = [cases.flatMap(listHashes), meters].map((list) => JSON.stringify(list));
  const rows = await sql.all<{ hash: string; bill: string | null }>(statement, ...values);
  const hashes = new Set(rows.map(({ hash }) => hash));
  const bills = rows.flatMap(({ bill }) => (bill ? (JSON.parse(bill) as Bill) : []));
  return cases.filter((one) => {
    if (rows.length === 0 || one.bills.length > 0) return true;
    const own = one.charge.billable && createBill(one.group.steps, one.charge);
    if (own && bills.some((bill) => overlap(bill, own))) one.charge = refuse(one.charge, ALREADY_BILLED);
    return !listHashes(one).some((hash) => hashes.has(hash));
  });
}
