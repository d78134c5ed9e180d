// Verifies all the claims of one document, either at once or without holding up the event loop.
import { toFinding } from '../core/findings';
import { enforceHeapLimit } from '../core/host-memory';
import { enforceLimit } from '../core/limits';
import { malformedRecord, type MeterRecord } from '../core/record';
import { Turns } from '../core/turns';
import { uncheckedRecord, type Parsed } from './claim';
import { checkOptions, type VerifyOptions } from './key-choice';
import { checkInPool } from '../crypto/native-check';
import { finishVerifying, startVerifying, verifyClaim, type Pending } from './verify';

export interface Document {
  /** Parses as it goes, and yields null where it has worked a while without a result. It may throw a `DataError`. */
  claims: Iterable<Parsed | null>;
  /** Kept as the evidence if the document as a whole is refused. */
  input: unknown;
}

export interface SliceOptions {
  /** Gives `unchecked` records. */
  skipVerifying?: boolean;
  onProgress?: (records: number) => void;
  signal?: AbortSignal;
}

const BATCH = 256;
const BATCHES_IN_FLIGHT = 8;

const RECORDS_BETWEEN_HEAP_CHECKS = 1024;

/** To be called with each further record that is kept. */
export function enforceRecordLimit(count: number): void {
  enforceLimit('documentRecords', count);
  if (count % RECORDS_BETWEEN_HEAP_CHECKS === 0) enforceHeapLimit();
}

function refused({ input }: Document, error: unknown): MeterRecord[] {
  return [
    malformedRecord('unknown', typeof input === 'string' || Buffer.isBuffer(input) ? input : '', toFinding(error)),
  ];
}

export function verifyDocument(document: Document, options: VerifyOptions): MeterRecord[] {
  checkOptions(options);
  const claims: Parsed[] = [];
  try {
    for (const claim of document.claims) if (claim) enforceRecordLimit(claims.push(claim));
  } catch (error) {
    return refused(document, error);
  }
  return claims.map((claim) => verifyClaim(claim, options));
}

/** Parses in slices of a few milliseconds, while the thread pool checks the signatures of what was parsed before. */
export async function verifyDocumentInSlices(
  document: Document,
  options: VerifyOptions,
  { skipVerifying, onProgress, signal }: SliceOptions = {},
): Promise<MeterRecord[]> {
  checkOptions(options);
  const records: MeterRecord[] = [];
  const turns = new Turns(signal, () => onProgress?.(records.length));
  const inFlight: { batch: Pending[]; checked: Promise<void> }[] = [];
  let batch: Pending[] = [];

  async function dispatch(mayStayInFlight: number): Promise<void> {
    inFlight.push({
      batch,
      checked: checkInPool(batch.map(({ check }) => check).filter((check) => check !== undefined)),
    });
    batch = [];
    for (const oldest of inFlight.splice(0, Math.max(0, inFlight.length - mayStayInFlight))) {
      await oldest.checked;
      for (const pending of oldest.batch) {
        records.push(finishVerifying(pending, options));
        if (turns.isDue) await turns.pass();
      }
    }
  }

  let count = 0;
  try {
    for (const claim of document.claims) {
      if (claim) {
        enforceRecordLimit(++count);
        if (skipVerifying) records.push(uncheckedRecord(claim));
        else if (batch.push(startVerifying(claim, options)) === BATCH) await dispatch(BATCHES_IN_FLIGHT);
      }
      if (turns.isDue) await turns.pass();
    }
  } catch (error) {
    return refused(document, error);
  }
  await dispatch(0);
  return records;
}
