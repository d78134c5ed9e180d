// Puts records into a container, labelled so that the Transparenzsoftware pairs them.

import { SetupError } from '../core/findings';
import { isArray, isObject } from '../core/objects';
import { isHandedRecord, keyOfHanded, reject, type Hints, type MeterRecord } from '../core/record';
import { atOnce, type Work } from '../core/turns';
import { uncheckedRecord } from '../trust/claim';
import { verifyClaim } from '../trust/verify';
import { writtenFormOf } from '../receipts/formats';
import { rereadRecord } from '../receipts/reread';
import { container, valueElement } from '../receipts/wrappers/container/write';
import { stepOf, type Step } from '../billing/step';
import { groupIntoCharges } from '../billing/grouping';
import { verifyOne } from '../billing/intake';
import type { Charge } from '../billing/judge';

function recordsIn(input: unknown): unknown[] {
  return (isArray(input) ? input : [input]).flatMap((item) =>
    isObject(item) && isArray(item.records) ? item.records : [item],
  );
}

/** A container proves nothing by itself, so signatures are checked only where a BSM's OCMF text depends on it. */
function reread(input: unknown): MeterRecord {
  if (!isHandedRecord(input)) return verifyOne(input, {}).record;
  const parsed = rereadRecord(input, {});
  if (input.format === 'bsm') return verifyClaim(parsed, {});
  const record = uncheckedRecord(parsed);
  const key = keyOfHanded(input);
  if (record.signature && typeof key === 'string') record.signature.publicKey ??= key;
  return record;
}

function hintsOf({ record, begins, ends }: Step, transactionId: string): Hints {
  const context = begins ? 'Transaction.Begin' : ends ? 'Transaction.End' : undefined;
  return { transactionId, context, ...record.hints };
}

/**
 * Gives the records that were refused, and then the XML, if anything was left to write. A charge with a refused record
 * is left out whole, since half a receipt would mislead.
 */
export function* buildReceipt(input: unknown): Work<MeterRecord | string> {
  const steps: Step[] = [];
  const taken = new Set<string | undefined>();
  const handed = recordsIn(input);
  for (const record of handed.length > 0 ? handed : [null]) {
    const step = stepOf(reread(record), steps.length);
    steps.push(step);
    taken.add(step.record.hints?.transactionId);
    yield null;
  }
  const values = new Array<string>(steps.length).fill('');
  let number = 0;
  for (const group of groupIntoCharges(steps)) {
    const forms = group?.steps.map((step) => ({ step, form: writtenFormOf(step.record) })) ?? [];
    for (const { step, form } of forms) if ('code' in form) yield reject(step.record, form);
    yield null;
    const fit = forms.flatMap(({ step, form }) => ('code' in form ? [] : { step, form }));
    if (!group || fit.length < forms.length) continue;
    do number++;
    while (taken.has(String(number)));
    for (const { step, form } of fit) {
      const { record, position } = step;
      values[position] = valueElement(form, record.signature?.publicKey, hintsOf(step, String(number)));
    }
  }
  if (number > 0) yield container(values);
}

/** The XML for records or charges. Throws, with the reason's `code`, if a record cannot go into a container. */
export function buildTps(records: MeterRecord | Charge | readonly (MeterRecord | Charge)[]): string {
  const [first] = atOnce(buildReceipt(records));
  if (typeof first === 'string') return first;
  throw new SetupError(first?.reason?.code ?? 'unsigned', first?.reason?.message ?? 'There is no record to write.');
}
