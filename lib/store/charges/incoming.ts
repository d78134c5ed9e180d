// Sorts the records that come in: the meter's word goes to the charges, what lacks its key waits, and all is archived.
import { stretchWithGaps } from '../../billing/counters';
import { verifyStored, type Verified } from '../../billing/intake';
import type { Charge } from '../../billing/judge';
import { Turns } from '../../core/turns';
import type { Sql } from '../sql/driver';
import { createKeptStep, type KeptStep } from './kept-records';
import { filedOf, putFiled, type Filed } from './record-tables';
import { updateCharges, type Arrival, type Update } from './update';
import { createWaitingRow, updateWaiting, type WaitingRow } from './waiting';

/** A record as the tables take it. It shares nothing with what a flow holds. */
export interface Incoming extends Partial<Arrival> {
  filed: Filed;
  waiting?: WaitingRow;
}

/** `sender` is to send the record's charge; one from a file has none. */
export function prepareRecord(verified: Verified, allowsGaps: boolean, sender?: string): Incoming {
  const { record, isMetersWord } = verified;
  const filed = filedOf(record);
  // A key that was learned may have lost against another worker's since.
  if (!isMetersWord || record.proof === 'none')
    return { filed, waiting: createWaitingRow(verified, allowsGaps, sender) };
  const step = createKeptStep(record, allowsGaps, sender !== undefined);
  // A fiscal reading bears on a charge only by its fault.
  if (step.isFiscal) return { filed, step: step.isFault ? step : undefined };
  return { filed, step, sent: sender === undefined ? undefined : { sender } };
}

export async function readStoredCharge({ records, billable }: Charge): Promise<Incoming[]> {
  const incoming: Incoming[] = [];
  const turns = new Turns();
  for (const record of structuredClone(records)) {
    const verified = verifyStored(record);
    // What a verifying node has rejected is archived as it came, since it may not be readable again.
    incoming.push({ ...prepareRecord(verified, false), ...(record.reason && { filed: filedOf(record) }) });
    if (turns.isDue) await turns.pass();
  }
  const steps = incoming.flatMap(({ step }): KeptStep[] => (step ? [step] : []));
  // It was billed under allowGaps, or its file had the records that fill the gap.
  if (billable && stretchWithGaps(steps)) for (const step of steps) step.allowsGaps = true;
  return incoming;
}

export async function takeIn(sql: Sql, records: readonly Incoming[], update: Update): Promise<void> {
  const arrivals = records.flatMap(({ step, sent }) => (step ? { step, sent } : []));
  if (arrivals.length > 0) await updateCharges(sql, { ...update, arrivals });
  await updateWaiting(
    sql,
    records.flatMap(({ waiting }) => waiting ?? []),
    arrivals.map(({ step }) => step.record.id),
  );
  await putFiled(
    sql,
    records.map(({ filed }) => filed),
  );
}
