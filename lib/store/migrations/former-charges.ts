// What the migrations of charges have in common: records and bills go in as facts, and the list is derived at the end.
import { createBill, type Bill } from '../../billing/bills';
import { verifyOne, type Verified } from '../../billing/intake';
import type { Charge } from '../../billing/judge';
import { REPORTED } from '../../billing/sending';
import { createStep } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { subtractDecimals } from '../../core/decimal';
import type { MeterRecord } from '../../core/record';
import { prepareRecord, readStoredCharge, takeIn, type Incoming } from '../charges/incoming';
import { judgePutOff } from '../charges/update';
import type { Sql } from '../sql/driver';
import { shortHash } from '../sql/ids';

/** `hash` is that of the charge's id or of one of its records. Without `bill`, nothing else is known. */
export function addEarlierBills(sql: Sql, bills: readonly { hash: string; bill?: Bill }[]): Promise<void> {
  const rows = bills.map(({ hash, bill }) => [
    hash,
    bill ? shortHash(bill.meter) : null,
    bill ? JSON.stringify(bill) : null,
  ]);
  return sql.insert('meterproof_earlier_bills (hash, meter, bill)', rows);
}

/** Stores records without judging them, so that no verdict is formed on half of them. */
export async function keepForLater(sql: Sql, records: readonly Incoming[], calendar: Calendar): Promise<void> {
  await takeIn(sql, records, { calendar, putOff: (news) => new Set(news.map(({ seriesHash }) => seriesHash)) });
}

export async function judgeAll(sql: Sql, calendar: Calendar): Promise<void> {
  while (await judgePutOff(sql, calendar));
}

/** An open record, of which both releases kept only the evidence and where its key came from. Forged ones are left out. */
export function readEvidence(evidence: unknown, sender: string, since: number, verdict?: string): Incoming[] {
  const verified = verifyOne(evidence, { minProof: 'none' });
  const { record, isSignedByMeter } = verified;
  if (!isSignedByMeter || !record.signature) return [];
  const { keySource = 'record' } = (evidence as MeterRecord).signature ?? {};
  record.signature.keySource = keySource;
  record.receivedAt = new Date(since).toISOString();
  if (keySource === 'pinned' && record.proof === 'signature') record.proof = 'pinned-signature';
  if (keySource !== 'record') record.warnings = record.warnings.filter(({ code }) => code !== 'unpinned-key');
  return [prepareFormer(verified, sender, since, verdict)];
}

/** A record that a sender was given at a time, and the verdict that it has sent on it. */
export function prepareFormer(verified: Verified, sender: string, since: number, verdict?: string): Incoming {
  const incoming = prepareRecord(verified, false, sender);
  if (incoming.arrival) Object.assign(incoming.arrival, { verdict }).step.storedAt = since;
  return incoming;
}

/** The two readings, which the former charges did not name. */
export function findReadings({ registers }: Bill, energyWh: string | null): Pick<Charge, 'beginWh' | 'endWh'> {
  const [, beginWh = null, endWh = null] =
    registers.find(([, from, to]) => subtractDecimals(to, from) === energyWh) ?? [];
  return { beginWh, endWh };
}

export const outlineBill = (charge: Charge): Bill => createBill(charge.records.map(createStep), charge);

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
  const first = incoming.find(({ arrival }) => arrival);
  for (const { sender, bill } of bills) {
    const readings = findReadings(bill, energyWh);
    const sent = { sender, verdict: REPORTED, bills: [{ id, user, begin, end, ...readings }] };
    if (first?.arrival && readings.beginWh !== null)
      incoming.push({ ...first, arrival: { ...first.arrival, ...sent } });
    else await addEarlierBills(sql, [{ hash: shortHash(id), bill }]);
  }
  return incoming;
}
