// Joins each format's reader to the trust rules. A record of any signed format may be handed back to any of them.
import { parseBsmInput } from './wrappers/bsm-input';
import { isArray } from '../core/objects';
import { isHandedRecord, type MeterRecord } from '../core/record';
import type { Parsed } from '../trust/claim';
import { verifyDocument, verifyDocumentInSlices, type Document } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { parseOcmfInput } from './wrappers/ocpp';
import { withOcmfText } from './formats/bsm/ocmf-text';
import { parseTpsInput } from './wrappers/container/read';
import { rereadRecord } from './reread';

export function ocmfDocument(input: unknown, options: VerifyOptions): Document {
  return { input, claims: parseOcmfInput(input, (record) => rereadRecord(record, options)) };
}

function* bsmClaims(input: unknown, options: VerifyOptions): Generator<Parsed, void> {
  for (const parsed of parseBsmInput(input, options, (record) => rereadRecord(record, options))) {
    yield withOcmfText(parsed, undefined);
  }
}

export function bsmDocument(input: unknown, options: VerifyOptions): Document {
  return { input, claims: bsmClaims(input, options) };
}

export function tpsDocument(input: unknown, options: VerifyOptions): Document {
  const isRecords = isHandedRecord(isArray(input) ? input[0] : input);
  return isRecords ? ocmfDocument(input, options) : { input, claims: parseTpsInput(input, options) };
}

/** OCMF text with one record or several, an OCPP message or value that holds some, or a record. */
export function verifyOcmf(input: unknown, options: VerifyOptions = {}): MeterRecord[] {
  return verifyDocument(ocmfDocument(input, options), options);
}

/** A snapshot record, its registers, `{ points, signature }`, `{ digest, signature }`, or Chargy JSON. */
export function verifyBsm(input: unknown, options: VerifyOptions = {}): MeterRecord[] {
  return verifyDocument(bsmDocument(input, options), options);
}

/** A container, or any other file that the Transparenzsoftware opens, as text or bytes. */
export function readTps(input: unknown, options: VerifyOptions = {}): Promise<MeterRecord[]> {
  return verifyDocumentInSlices(tpsDocument(input, options), options);
}
