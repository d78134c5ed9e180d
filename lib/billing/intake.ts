// Records that are handed in are verified again, but a verdict against them is never lifted.
import type { Finding } from '../core/findings';
import { isObject } from '../core/objects';
import { isHandedRecord, malformedRecord, reject, type MeterRecord } from '../core/record';
import { isClaim, METER_FAULT, recordOf, uncheckedRecord, type Parsed } from '../trust/claim';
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

export function parseHanded(input: unknown, options: VerifyOptions): Parsed {
  if (!isHandedRecord(input)) return malformedRecord('unknown', typeof input === 'string' ? input : '', NOT_A_RECORD);
  const parsed = rereadRecord(input, options);
  if (isObject(input.signature) && input.signature.status === 'unchecked')
    return reject(uncheckedRecord(parsed), UNCHECKED);
  const reason = incomingReason(input);
  if (reason) reject(recordOf(parsed), reason);
  return parsed;
}

export interface Verified {
  record: MeterRecord;
  /** It would be accepted, were it not for a fault that the meter signed. */
  isSignedFault: boolean;
}

export function verifyOne(input: unknown, options: VerifyOptions): Verified {
  const parsed = parseHanded(input, options);
  if (!isClaim(parsed) || parsed.fault?.code !== METER_FAULT) {
    return { record: verifyClaim(parsed, options), isSignedFault: false };
  }
  const incoming = parsed.record.reason;
  delete parsed.record.reason;
  const record = verifyClaim(parsed, options);
  const isSignedFault = record.reason?.code === METER_FAULT;
  return { record: incoming ? reject(record, incoming) : record, isSignedFault };
}
