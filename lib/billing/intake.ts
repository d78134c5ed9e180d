// Records that are handed in are verified again, but a verdict against them is never lifted.
import type { Finding } from '../core/findings';
import { isObject } from '../core/objects';
import { isHandedRecord, malformedRecord, reject, type MeterRecord } from '../core/record';
import { isClaim, METER_FAULT, toRecord, uncheckedRecord, type Parsed } from '../trust/claim';
import type { Document } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { verifyClaim } from '../trust/verify';
import { rereadRecord } from '../receipts/reread';

const NOT_A_RECORD: Finding = {
  code: 'bad-input',
  message: 'Expected records from ocmf-verify, bsm-verify or tps-xml.',
};
const UNCHECKED: Finding = {
  code: 'unchecked',
  message: 'The record was fetched but not verified. Send it through bsm-verify or ocmf-verify first.',
};

function incomingReason({ reason }: Record<string, unknown>): Finding | undefined {
  if (reason === undefined || reason === null) return undefined;
  const { code, message } = isObject(reason) ? reason : ({} as Partial<Finding>);
  return {
    code: typeof code === 'string' ? code : 'rejected',
    message: typeof message === 'string' ? message : 'The record was rejected before it came here.',
  };
}

/** What a verifying node makes of a message with no signed data, such as an OCPP Heartbeat. It is no part of any charge. */
export function isEmptyMessage(input: unknown): boolean {
  return isObject(input) && isObject(input.reason) && input.reason.code === 'no-signed-data';
}

function parseHanded(input: unknown, options: VerifyOptions): Parsed {
  if (!isHandedRecord(input)) return malformedRecord('unknown', typeof input === 'string' ? input : '', NOT_A_RECORD);
  const parsed = rereadRecord(input, options);
  if (isObject(input.signature) && input.signature.status === 'unchecked')
    return reject(uncheckedRecord(parsed), UNCHECKED);
  const reason = incomingReason(input);
  if (reason) reject(toRecord(parsed), reason);
  return parsed;
}

export function handedDocument(records: readonly unknown[], options: VerifyOptions): Document {
  function* parseAll(): Generator<Parsed, void> {
    for (const record of records) if (!isEmptyMessage(record)) yield parseHanded(record, options);
  }
  return { input: null, claims: parseAll() };
}

export interface Verified {
  record: MeterRecord;
  /** Only what the meter itself signed may touch a stored charge. Anyone can bring about every other rejection. */
  isSignedByMeter: boolean;
  /** The further ids under which its key may be pinned. */
  otherIds?: readonly string[];
}

/** Gives what is to be verified, and what to make of the result. */
export function prepareOne(input: unknown, options: VerifyOptions): [Parsed, (record: MeterRecord) => Verified] {
  const parsed = parseHanded(input, options);
  if (!isClaim(parsed)) return [parsed, (record) => ({ record, isSignedByMeter: false })];
  // A signed fault counts whatever else the record was rejected for on its way here.
  const isFault = parsed.fault?.code === METER_FAULT;
  const incoming = parsed.record.reason;
  if (isFault) delete parsed.record.reason;
  const conclude = (record: MeterRecord): Verified => {
    const isSignedByMeter = isFault ? record.reason?.code === METER_FAULT : !record.reason;
    return { record: incoming ? reject(record, incoming) : record, isSignedByMeter, otherIds: parsed.otherIds };
  };
  return [parsed, conclude];
}

export function verifyOne(input: unknown, options: VerifyOptions): Verified {
  const [parsed, conclude] = prepareOne(input, options);
  return conclude(verifyClaim(parsed, options));
}

/** For a record whose key a verifying node has weighed. Only its proof and its warnings are taken on trust. */
export function verifyStored(stored: MeterRecord): Verified {
  const verified = verifyOne(stored, { minProof: 'none' });
  const { record } = verified;
  const { proof, warnings, receivedAt, signature } = stored;
  record.receivedAt = receivedAt;
  if (record.signature?.status === 'valid') {
    Object.assign(record, { proof, warnings });
    record.signature.keySource = signature?.keySource;
  }
  // Without the keys, a fault under a key that was refused would pass for the meter's own.
  const refusal = stored.reason?.code === METER_FAULT ? undefined : incomingReason({ reason: stored.reason });
  if (refusal) record.reason = refusal;
  return { ...verified, isSignedByMeter: verified.isSignedByMeter && !refusal && proof !== 'none' };
}
