// The receipts that go with a statement.
import { stretchWithGaps } from '../../billing/counters';
import type { Charge } from '../../billing/judge';
import { createStep } from '../../billing/step';
import type { Finding } from '../../core/findings';
import { Turns } from '../../core/turns';
import { findOwedCharge } from '../../store/charges/amounts';
import type { Receipt } from '../../store/charges/statements';
import type { Sql } from '../../store/sql/driver';
import { buildReceiptFile } from '../receipts/receipt-file';
import { isReversal, type Statement } from './statement';

const RECEIPT_HAS_GAP: Finding = {
  code: 'receipt-has-gap',
  message:
    'The numbers of the records in the receipt have a gap, as when a station counts several sockets together. To verify it, allow gaps.',
};

/** The records that fill such a gap are other people's, and stay out of the receipt. */
function hasGap({ records }: Charge): boolean {
  const steps = records.map((record, position) => createStep(record, position));
  return steps[0]?.onGap !== 'warn' && stretchWithGaps(steps) !== undefined;
}

/** One for each charge that a draft adds. A line whose receipt does not verify by itself gets a warning. */
export async function attachReceipts(sql: Sql, { lines }: Statement): Promise<Receipt[]> {
  const receipts: Receipt[] = [];
  const turns = new Turns();
  for (const line of lines) {
    const charge = line.id === undefined || isReversal(line) ? undefined : await findOwedCharge(sql, line.id);
    if (!charge) continue;
    const { name, content } = buildReceiptFile(charge);
    receipts.push({ name, content });
    if (hasGap(charge)) line.warnings.push({ ...RECEIPT_HAS_GAP });
    if (turns.isDue) await turns.pass();
  }
  return receipts;
}
