// Puts records into a container, labelled so that the Transparenzsoftware pairs them.
import type { BsmDetails } from '../bsm/snapshot';
import { SetupError, type Finding } from '../core/findings';
import { isArray, isObject } from '../core/objects';
import { isHandedRecord, keyOfHanded, reject, type Hints, type MeterRecord } from '../core/record';
import { uncheckedRecord } from '../crypto/claim';
import { verifyClaim } from '../crypto/verify';
import { formatOf } from '../tps/formats';
import { rereadRecord } from '../tps/reread';
import { writeContainer, type ContainerValue } from '../tps/write';
import { stepOf } from './facts';
import { groupIntoCharges } from './grouping';
import { verifyOne } from './intake';
import type { Charge } from './judge';
import type { Step } from './step';

const NO_OCMF: Finding = {
  code: 'ocmf-missing',
  message:
    "A container can carry a BSM snapshot only as the meter's OCMF text, and this record has none that is proven. " +
    'Take the snapshot with bsm-snapshot.',
};
const NOT_SIGNED: Finding = { code: 'unsigned', message: 'Only a signed record can go into a container.' };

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

function textOf(record: MeterRecord): string | undefined {
  if (record.format === 'bsm') return (record.details as Partial<BsmDetails>).ocmf;
  return formatOf(record.raw) && record.raw;
}

function hintsOf({ record, begins, ends }: Step, transactionId: string): Hints {
  const context = begins ? 'Transaction.Begin' : ends ? 'Transaction.End' : undefined;
  return { transactionId, context, ...record.hints };
}

export interface Receipt {
  /** Null if nothing was left to write. */
  xml: string | null;
  refused: MeterRecord[];
}

/** A charge with a refused record is left out whole, since half a receipt would mislead. */
export function buildReceipt(input: unknown): Receipt {
  const records = recordsIn(input).map(reread);
  const taken = new Set(records.map(({ hints }) => hints?.transactionId));
  const refused: MeterRecord[] = [];
  const values: (ContainerValue | undefined)[] = [];
  let number = 0;
  for (const { steps } of groupIntoCharges(records.map(stepOf))) {
    const unfit = steps.map(({ record }) => record).filter((record) => textOf(record) === undefined);
    for (const record of unfit) refused.push(reject(record, record.format === 'bsm' ? NO_OCMF : NOT_SIGNED));
    if (unfit.length > 0) continue;
    do number++;
    while (taken.has(String(number)));
    for (const step of steps) {
      const { record, position } = step;
      values[position] = {
        text: textOf(record) ?? '',
        publicKey: record.signature?.publicKey,
        hints: hintsOf(step, String(number)),
      };
    }
  }
  const written = values.filter((value) => value !== undefined);
  if (records.length === 0) refused.push(reread(null));
  return { xml: written.length > 0 ? writeContainer(written) : null, refused };
}

/** The XML for records or charges. Throws, with the reason's `code`, if a record cannot go into a container. */
export function buildTps(records: MeterRecord | Charge | readonly (MeterRecord | Charge)[]): string {
  const { xml, refused } = buildReceipt(records);
  const { code, message } = refused[0]?.reason ?? NOT_SIGNED;
  if (xml === null || refused.length > 0) throw new SetupError(code, message);
  return xml;
}
