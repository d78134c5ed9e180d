// Joins unwrapping and the formats to the trust rules. A record of any signed format may be handed back to any reader.
import { DataError } from '../core/findings';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { isClaim, type Parsed } from '../trust/claim';
import { verifyDocument, verifyDocumentInSlices, type Document } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { claimsOf } from './detect';
import { withOcmfText } from './formats/bsm/ocmf-text';
import { rereadRecord } from './reread';
import { parseBsmInput } from './wrappers/bsm-input';
import { unwrap } from './wrappers/unwrap';

export function tpsDocument(input: unknown, options: VerifyOptions): Document {
  return { input, claims: claimsOf(unwrap(input), options) };
}

const NO_RECEIPT = new Set(['unknown-format', 'unknown-root', 'no-records', 'picture']);

/** Flows behind ocmf-verify switch on its one code for all that is no receipt. */
function* withOcmfCodes(claims: Document['claims']): Work<Parsed> {
  try {
    for (const parsed of claims) {
      if (parsed && !isClaim(parsed) && parsed.reason && NO_RECEIPT.has(parsed.reason.code))
        parsed.reason.code = 'not-ocmf';
      yield parsed;
    }
  } catch (error) {
    throw error instanceof DataError && NO_RECEIPT.has(error.code) ? new DataError('not-ocmf', error.message) : error;
  }
}

export function ocmfDocument(input: unknown, options: VerifyOptions): Document {
  return { input, claims: withOcmfCodes(tpsDocument(input, options).claims) };
}

function* bsmClaims(input: unknown, options: VerifyOptions): Generator<Parsed, void> {
  for (const parsed of parseBsmInput(input, options, (record) => rereadRecord(record, options))) {
    yield withOcmfText(parsed, undefined);
  }
}

export function bsmDocument(input: unknown, options: VerifyOptions): Document {
  return { input, claims: bsmClaims(input, options) };
}

/** Signed records of any format, in any wrapper, as text, bytes or objects. It does all the work at once. */
export function verifyOcmf(input: unknown, options: VerifyOptions = {}): MeterRecord[] {
  return verifyDocument(ocmfDocument(input, options), options);
}

/** A snapshot record, its registers, `{ points, signature }`, `{ digest, signature }`, or Chargy JSON. */
export function verifyBsm(input: unknown, options: VerifyOptions = {}): MeterRecord[] {
  return verifyDocument(bsmDocument(input, options), options);
}

/** Takes what `verifyOcmf` takes, and gives way to other work meanwhile. */
export function readTps(input: unknown, options: VerifyOptions = {}): Promise<MeterRecord[]> {
  return verifyDocumentInSlices(tpsDocument(input, options), options);
}
