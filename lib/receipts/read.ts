// Joins unwrapping and the formats to the trust rules. A record of any signed format may be handed back to any reader.
import { DataError } from '../core/findings';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { isClaim, type Parsed } from '../trust/claim';
import { verifyDocument, verifyDocumentInSlices, type Document } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { readClaims } from './detect';
import { withOcmfText } from './formats/bsm/ocmf-text';
import { SNAPSHOT_REGISTERS } from './formats/bsm/registers';
import { parseSnapshot } from './formats/bsm/snapshot';
import { parseBareOcmf } from './formats/ocmf/record';
import { rereadRecord } from './reread';
import { parseBsmInput } from './wrappers/bsm-input';
import { unwrap } from './wrappers/unwrap';

/** The most common input needs no unwrapping, which would cost a fifth of what we add to the check of its signature. */
function readBareRecord(input: unknown): Document | undefined {
  const claim = typeof input === 'string' ? parseBareOcmf(input) : undefined;
  return claim && { input, claims: [claim] };
}

export function tpsDocument(input: unknown, options: VerifyOptions): Document {
  return readBareRecord(input) ?? { input, claims: readClaims(unwrap(input), options) };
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
  return readBareRecord(input) ?? { input, claims: withOcmfCodes(readClaims(unwrap(input), options)) };
}

function* bsmClaims(input: unknown, options: VerifyOptions): Generator<Parsed, void> {
  for (const parsed of parseBsmInput(input, options, (record) => rereadRecord(record, options))) {
    yield withOcmfText(parsed, undefined);
  }
}

export function bsmDocument(input: unknown, options: VerifyOptions): Document {
  // The registers as a meter gives them need no search for their form.
  const isRegisters = Buffer.isBuffer(input) && input.length === 2 * SNAPSHOT_REGISTERS && input[0] === 0;
  return { input, claims: isRegisters ? [withOcmfText(parseSnapshot(input), undefined)] : bsmClaims(input, options) };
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
