import { parseBsmInput } from './wrappers/bsm-input';
import { DataError } from '../core/findings';
import { isObject } from '../core/objects';
import { readHandedKey, malformedRecord, type HandedRecord } from '../core/record';
import { withHandedKey, type Parsed } from '../trust/claim';
import type { VerifyOptions } from '../trust/key-choice';
import { withOcmfText } from './formats/bsm/ocmf-text';
import { parseReceipt } from './formats';

const UNSIGNED_FORMATS = new Set(['sml', 'dlms', 'oms', 'dsmr', 'iec']);

function notSigned(): DataError {
  return new DataError('unsigned', 'This record carries no signature, so there is nothing to verify.');
}

function rereadSnapshot(handed: HandedRecord, options: VerifyOptions): Parsed {
  const [parsed] = parseBsmInput(handed.raw, options, () => malformedRecord('bsm', handed.raw, notSigned()));
  const text = isObject(handed.details) ? handed.details.ocmf : undefined;
  return withOcmfText(parsed ?? malformedRecord('bsm', handed.raw, notSigned()), text);
}

/** Derives a record of any signed format again, from its `raw` and its key alone. */
export function rereadRecord(handed: HandedRecord, options: VerifyOptions): Parsed {
  const { format, raw, details } = handed;
  if (format === 'bsm') return withHandedKey(rereadSnapshot(handed, options), handed);
  const isSignedSml = isObject(details) && 'listSignature' in details;
  if (UNSIGNED_FORMATS.has(format) && !isSignedSml) return malformedRecord('unknown', raw, notSigned());
  return withHandedKey(parseReceipt(raw.trim(), options, readHandedKey(handed), format), handed);
}
