// Verifies all the claims of one document, either at once or without holding up the event loop.
import { findingOf } from '../core/findings';
import { enforceLimit } from '../core/limits';
import { malformedRecord, type MeterRecord } from '../core/record';
import { Turns } from '../core/turns';
import { uncheckedRecord, type Parsed } from './claim';
import { checkOptions, type VerifyOptions } from './key-choice';
import type { NativeCheck } from './native-check';
import { checkInPool } from './signature-pool';
import { nativeCheckOf, verifyClaim } from './verify';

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

/** Starting threads takes as long as checking this many signatures. */
const CHECKED_HERE = 512;
const BATCH = 256;
const BATCHES_IN_FLIGHT = 6;

interface Batch {
  claims: Parsed[];
  checks: (NativeCheck | undefined)[];
  verdicts?: Promise<boolean[] | null>;
}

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

/** Parses in slices of a few milliseconds, while other threads check the signatures of what was parsed before. */
export async function verifyDocumentInSlices(
  document: Document,
  options: VerifyOptions,
  { skipVerifying, onProgress, signal }: SliceOptions = {},
): Promise<MeterRecord[]> {
  checkOptions(options);
  const records: MeterRecord[] = [];
  const turns = new Turns(signal, () => onProgress?.(records.length));
  const inFlight: Batch[] = [];
  let batch: Batch = { claims: [], checks: [] };

  async function dispatch(mayStayInFlight: number): Promise<void> {
    const checks = batch.checks.filter((check) => check !== undefined);
    inFlight.push(checks.length > 0 ? { ...batch, verdicts: checkInPool(checks) } : batch);
    batch = { claims: [], checks: [] };
    for (const oldest of inFlight.splice(0, Math.max(0, inFlight.length - mayStayInFlight))) {
      const verdicts = (await oldest.verdicts)?.values();
      for (const [index, claim] of oldest.claims.entries()) {
        const key = oldest.checks[index]?.key;
        records.push(verifyClaim(claim, options, key && verdicts ? { key, holds: verdicts.next().value === true } : undefined));
        if (turns.isDue) await turns.pass();
      }
    }
  }

  let count = 0;
  try {
    for (const claim of document.claims) {
      if (claim) {
        enforceLimit('documentRecords', ++count);
        if (skipVerifying) records.push(uncheckedRecord(claim));
        else if (count <= CHECKED_HERE) records.push(verifyClaim(claim, options));
        else {
          batch.checks.push(nativeCheckOf(claim, options));
          if (batch.claims.push(claim) === BATCH) await dispatch(BATCHES_IN_FLIGHT);
        }
      }
      if (turns.isDue) await turns.pass();
    }
  } catch (error) {
    return refused(document, error);
  }
  await dispatch(0);
  return records;
}
