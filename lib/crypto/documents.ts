// Verifies all the claims of one document, either at once or without holding up the event loop.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { findingOf } from '../core/findings';
import { enforceLimit } from '../core/limits';
import { malformedRecord, type MeterRecord } from '../core/record';
import { uncheckedRecord, type Parsed } from './claim';
import { checkOptions, type VerifyOptions } from './key-choice';
import { verifyClaim, verifyClaimInPool } from './verify';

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

const SLICE_MS = 8;
const BATCH = 128;
const BATCHES_IN_FLIGHT = 4;

function refused({ input }: Document, error: unknown): MeterRecord[] {
  return [
    malformedRecord('unknown', typeof input === 'string' || Buffer.isBuffer(input) ? input : '', findingOf(error)),
  ];
}

export function verifyDocument(document: Document, options: VerifyOptions): MeterRecord[] {
  checkOptions(options);
  const claims: Parsed[] = [];
  try {
    for (const claim of document.claims) if (claim) enforceLimit('documentRecords', claims.push(claim));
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
  const inFlight: Promise<(() => MeterRecord)[]>[] = [];
  let batch: Promise<() => MeterRecord>[] = [];
  const finishOldest = async (): Promise<void> => {
    for (const finish of (await inFlight.shift()) ?? []) records.push(finish());
  };
  let count = 0;
  let sliceStart = performance.now();
  try {
    for (const claim of document.claims) {
      if (claim) {
        enforceLimit('documentRecords', ++count);
        if (skipVerifying) records.push(uncheckedRecord(claim));
        else batch.push(verifyClaimInPool(claim, options));
      }
      if (batch.length === BATCH) {
        inFlight.push(Promise.all(batch));
        batch = [];
        if (inFlight.length > BATCHES_IN_FLIGHT) await finishOldest();
      }
      if (performance.now() - sliceStart < SLICE_MS) continue;
      onProgress?.(records.length);
      await nextTurn();
      signal?.throwIfAborted();
      sliceStart = performance.now();
    }
  } catch (error) {
    await Promise.allSettled([...inFlight, ...batch]);
    return refused(document, error);
  }
  inFlight.push(Promise.all(batch));
  while (inFlight.length > 0) await finishOldest();
  return records;
}
