// Sorts the records that come in: what a meter signed goes to the charges, what lacks its key waits, and all is archived.
import { stretchWithGaps } from '../../billing/counters';
import { verifyStored, type Verified } from '../../billing/intake';
import type { Charge } from '../../billing/judge';
import { Turns } from '../../core/turns';
import type { Sql } from '../sql/driver';
import type { JudgedCharge } from './charge-rows';
import { createKeptStep } from './kept-records';
import { toFiled, putFiled, type Filed } from './record-tables';
import { updateCharges, type Arrival, type Update } from './update';
import { createWaitingRow, updateWaiting, type WaitingRow } from './waiting';

/** A record as the tables take it. It shares nothing with what a flow holds. */
export interface Incoming {
  filed: Filed;
  arrival?: Arrival;
  waiting?: WaitingRow;
}

/** `sender` is to send the record's charge; one from a file has none. */
export function prepareRecord(verified: Verified, allowsGaps: boolean, sender?: string): Incoming {
  const { record } = verified;
  const text = JSON.stringify(record);
  const filed = toFiled(record, text);
  // A key that was learned may have lost against another worker's since.
  const isUsable = verified.isSignedByMeter && record.proof !== 'none';
  if (!isUsable) return { filed, waiting: createWaitingRow(verified, allowsGaps, sender) };
  const step = createKeptStep(record, allowsGaps, { isLive: Number(sender !== undefined) }, text);
  // A fiscal reading bears on a charge only by its fault.
  return { filed, arrival: step.isFiscal ? (step.isFault ? { step } : undefined) : { step, sender } };
}

export async function readStoredCharge({ records, billable }: Charge): Promise<Incoming[]> {
  const incoming: Incoming[] = [];
  const turns = new Turns();
  for (const record of structuredClone(records)) {
    // What a verifying node has rejected is archived as it came, since it may not be readable again.
    incoming.push({ ...prepareRecord(verifyStored(record), false), ...(record.reason && { filed: toFiled(record) }) });
    if (turns.isDue) await turns.pass();
  }
  const steps = incoming.flatMap(({ arrival }) => arrival?.step ?? []);
  // It was billed under allowGaps, or its file had the records that fill the gap.
  if (billable && stretchWithGaps(steps)) for (const step of steps) step.allowsGaps = true;
  return incoming;
}

export async function takeIn(sql: Sql, records: readonly Incoming[], update: Update): Promise<JudgedCharge[]> {
  const arrivals = records.flatMap(({ arrival }) => arrival ?? []);
  const judged = await updateCharges(sql, { ...update, arrivals });
  const acceptedIds = arrivals.map(({ step }) => step.record.id);
  const waiting = records.flatMap((one) => one.waiting ?? []);
  const filed = records.map((one) => one.filed);
  await updateWaiting(sql, waiting, acceptedIds);
  await putFiled(sql, filed);
  return judged;
}
