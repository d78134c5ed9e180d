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
import { BEGIN, END } from '../receipts/wrappers/part';
import { hasBegin, stepOf, type Step } from '../billing/step';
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

/** The Transparenzsoftware needs an integer that only one charge has. A charge keeps its own if that will do. */
class TransactionIds {
  private readonly given = new Set<string>();
  private last = 0;

  constructor(private readonly reserved: ReadonlySet<string | undefined>) {}

  take(own = ''): string {
    let id = own;
    if (!/^(?:0|[1-9]\d{0,8})$/.test(id) || this.given.has(id)) {
      do id = String(++this.last);
      while (this.reserved.has(id));
    }
    this.given.add(id);
    return id;
  }
}

/** It takes each label for half of a pair, so a record that is a whole charge gets none, nor does one without a role. */
function labelsOf(steps: readonly Step[], ids: TransactionIds): Hints[] {
  const isWhole = (step: Step): boolean => hasBegin([step]) && step.ends;
  if (steps.some(isWhole) || !steps.some(({ begins, ends }) => begins || ends)) return [];
  const transactionId = ids.take(steps[0]?.record.hints?.transactionId);
  return steps.map(({ begins, ends }) => ({ transactionId, context: begins ? BEGIN : ends ? END : undefined }));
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
  const ids = new TransactionIds(taken);
  for (const group of groupIntoCharges(steps)) {
    const forms = group?.steps.map((step) => ({ step, form: writtenFormOf(step.record) })) ?? [];
    for (const { step, form } of forms) if ('code' in form) yield reject(step.record, form);
    yield null;
    const fit = forms.flatMap(({ step, form }) => ('code' in form ? [] : { step, form }));
    if (!group || fit.length < forms.length) continue;
    const labels = labelsOf(group.steps, ids);
    for (const [index, { step, form }] of fit.entries()) {
      const { record, position } = step;
      values[position] = valueElement(form, record.signature?.publicKey, labels[index] ?? {});
    }
  }
  if (values.some(Boolean)) yield container(values);
}

/** The XML for records or charges. Throws, with the reason's `code`, if a record cannot go into a container. */
export function buildTps(records: MeterRecord | Charge | readonly (MeterRecord | Charge)[]): string {
  const [first] = atOnce(buildReceipt(records));
  if (typeof first === 'string') return first;
  throw new SetupError(first?.reason?.code ?? 'unsigned', first?.reason?.message ?? 'There is no record to write.');
}
