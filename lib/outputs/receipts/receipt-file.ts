// The receipt of one charge, in the form in which the Transparenzsoftware or Chargy can check it.
import type { Charge } from '../../billing/judge';
import { createStep } from '../../billing/step';
import { SetupError } from '../../core/findings';
import type { MeterRecord } from '../../core/record';
import { isSnapshotRecord } from '../../receipts/formats/bsm/snapshot';
import { writeChargyDocument } from './chargy';
import { ContainerWriter, rereadForWriting } from './container';
import type { WrittenFile } from './written-file';

export interface ReceiptFile extends WrittenFile {
  /** Safe on any file system, and no two charges have the same. */
  name: string;
  /** The media type. The content is to be saved as UTF-8. */
  type: string;
}

type ReceiptCharge = Pick<Charge, 'id' | 'meterId' | 'begin' | 'end' | 'reasons' | 'records'>;

function nameFile({ id, meterId, begin, end }: ReceiptCharge, extension: string): string {
  const parts = ['receipt', (end ?? begin)?.slice(0, 10), meterId?.slice(0, 40), id.slice(0, 12)];
  return `${parts
    .filter(Boolean)
    .join('-')
    .replace(/[^\w-]+/g, '_')}.${extension}`;
}

/** A container carries a BSM snapshot only as the meter's OCMF text. */
function needsChargy(records: readonly MeterRecord[]): boolean {
  const snapshots = records.filter(isSnapshotRecord).filter(({ reason }) => !reason);
  return snapshots.length === records.length && snapshots.some(({ details }) => details.ocmf === undefined);
}

function writeContainer(records: readonly MeterRecord[]): WrittenFile {
  const steps = records.map((record, position) => createStep(record, position));
  const writer = new ContainerWriter(steps);
  const [refused] = writer.addCharge(steps);
  const file = writer.finish();
  if (file) return file;
  throw new SetupError(refused?.reason?.code ?? 'unsigned', refused?.reason?.message ?? 'There is no record to write.');
}

/** Every billable charge has one. For any other it may throw a `SetupError` that says why no file can carry its records. */
export function buildReceiptFile(charge: ReceiptCharge): ReceiptFile {
  const records = charge.records.map(rereadForWriting);
  if (needsChargy(records)) {
    return { name: nameFile(charge, 'json'), type: 'application/json', ...writeChargyDocument({ ...charge, records }) };
  }
  // Only in a file of its own does the program check that a PCDF record is final and billable. The last has all the energy.
  const last = records.at(-1);
  if (last?.format === 'pcdf') {
    return { name: nameFile(charge, 'pcdf'), type: 'text/plain', content: last.raw, warnings: [] };
  }
  return { name: nameFile(charge, 'xml'), type: 'application/xml', ...writeContainer(records) };
}
