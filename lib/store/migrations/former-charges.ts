// What the migrations of charges have in common: records and bills go in as facts, and the list is derived at the end.
import { createBill, type Bill } from '../../billing/bills';
import { verifyOne } from '../../billing/intake';
import type { Charge } from '../../billing/judge';
import { stepOf } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { subtractDecimals } from '../../core/decimal';
import type { MeterRecord } from '../../core/record';
import { addEarlierBills } from '../charges/earlier-bills';
import { prepareRecord, readStoredCharge, takeIn, type Incoming } from '../charges/incoming';
import { REPORTED } from '../charges/sent';
import { judgePutOff } from '../charges/update';
import type { Sql } from '../sql/driver';
import { markOf } from '../sql/marks';

/** Stores records without judging them, so that no verdict is formed on half of them. */
export function keepForLater(sql: Sql, records: readonly Incoming[], calendar: Calendar): Promise<void> {
  return takeIn(sql, records, { calendar, putOff: (news) => new Set(news.map(({ seriesHash }) => seriesHash)) });
}

export async function judgeAll(sql: Sql, calendar: Calendar): Promise<void> {
  while (await judgePutOff(sql, calendar));
}

/** An open record, of which both releases kept only the evidence and where its key came from. Forged ones are left out. */
export function readEvidence(
  evidence: unknown,
  sender: string,
  since: number,
  isReported: boolean,
  isUnsure = false,
): Incoming[] {
  const verified = verifyOne(evidence, { minProof: 'none' });
  const { record, isMetersWord } = verified;
  if (!isMetersWord || !record.signature) return [];
  const { keySource = 'record' } = (evidence as MeterRecord).signature ?? {};
  record.signature.keySource = keySource;
  record.receivedAt = new Date(since).toISOString();
  if (keySource === 'pinned' && record.proof === 'signature') record.proof = 'pinned-signature';
  if (keySource !== 'record') record.warnings = record.warnings.filter(({ code }) => code !== 'unpinned-key');
  const incoming = prepareRecord(verified, false, sender);
  if (incoming.step) incoming.step.storedAt = since;
  if (incoming.sent && isReported) incoming.sent = { sender, verdict: REPORTED, isUnsure };
  return [incoming];
}

/** The two readings, which the former charges did not name. */
export function findReadings({ registers }: Bill, energyWh: string | null): Pick<Charge, 'beginWh' | 'endWh'> {
  const [, beginWh = null, endWh = null] =
    registers.find(([, from, to]) => subtractDecimals(to, from) === energyWh) ?? [];
  return { beginWh, endWh };
}

export const outlineBill = (charge: Charge): Bill => createBill(charge.records.map(stepOf), charge);

/**
 * The records of a stored charge, with the bills that were sent of it. A bill that cannot be tied to the records is
 * kept as an earlier bill, so that none leaves again.
 */
export async function readFormerCharge(
  sql: Sql,
  charge: Charge,
  bills: readonly { sender: string; bill: Bill }[],
): Promise<Incoming[]> {
  const incoming = await readStoredCharge(charge);
  const { id, user, begin, end, energyWh } = charge;
  const first = incoming.find(({ step }) => step);
  for (const { sender, bill } of bills) {
    const readings = findReadings(bill, energyWh);
    const sent = { sender, verdict: REPORTED, bills: [{ id, user, begin, end, ...readings }] };
    if (first && readings.beginWh !== null) incoming.push({ ...first, sent });
    else await addEarlierBills(sql, [{ hash: markOf(id), bill }]);
  }
  return incoming;
}
