import { toFinding, type Finding } from '../core/findings';
import { isBlank } from '../core/objects';
import { readHandedHints, readHandedKey, type HandedRecord, type MeterRecord } from '../core/record';
import type { Verifier } from '../crypto/ecdsa';
import { parsePublicKey } from '../crypto/key-forms';
import type { PublicKey } from '../crypto/public-key';

/** What a signed record says, before anyone has checked it. Each signed format parses into this. */
export interface Claim<Details extends object = object> {
  /** Derived from the signed bytes; `proof` is `none` and `values` is empty. Verifying completes it in place. */
  record: MeterRecord<Details>;
  verifier: Verifier;
  /** The key that came with the record, in any form. */
  recordKey?: unknown;
  /** Only the key can show its content, so it must be read again if one turns up later. */
  isUnopened?: boolean;
  /** Further signed ids under which a key may be pinned, such as the gateway's. */
  otherIds?: readonly string[];
  /** Rejects the record even if the signature holds: the meter declares itself faulty, for instance. */
  fault?: Finding;
  /** Says what probably broke the signature. Asked only when it does not hold. */
  explainFailure?: (record: MeterRecord) => Finding | undefined;
  /** Runs once the signature is known to hold under `key`. */
  onValid?: (key: PublicKey) => void;
}

/** A claim, or the finished, rejected record for data in which there is nothing to verify. */
export type Parsed = Claim | MeterRecord;

/** The reason for a fault that is itself signed, so that no third party can have put it there. */
export const METER_FAULT = 'meter-fault';

export function meterFault(what: string): Finding {
  const message = `The signature holds, but the meter reports a fault: ${what}. Do not use the reading; have it checked.`;
  return { code: METER_FAULT, message };
}

export function isClaim(parsed: Parsed): parsed is Claim {
  return 'verifier' in parsed;
}

export function toRecord(parsed: Parsed): MeterRecord {
  return isClaim(parsed) ? parsed.record : parsed;
}

/** Carries over the only two things that are taken from a handed record besides `raw`: its key and its hints. */
export function withHandedKey<Result extends Parsed>(parsed: Result, handed: HandedRecord): Result {
  const key = readHandedKey(handed);
  const hints = readHandedHints(handed);
  if (isClaim(parsed) && !isBlank(key)) parsed.recordKey = key;
  if (hints) toRecord(parsed).hints = hints;
  return parsed;
}

/** The record as fetched, carrying its key to whoever verifies it later. */
export function uncheckedRecord(parsed: Parsed): MeterRecord {
  if (!isClaim(parsed)) return parsed;
  const { record, verifier, recordKey } = parsed;
  record.signature = { status: 'unchecked', algorithm: verifier.algorithm };
  if (isBlank(recordKey)) return record;
  record.signature.keySource = 'record';
  try {
    record.signature.publicKey = parsePublicKey(recordKey, verifier.curve).spki;
  } catch (error) {
    record.warnings.push(toFinding(error));
    // Passed on as written, so that verifying later fails for the same reason as verifying now.
    const written = Buffer.isBuffer(recordKey) ? recordKey.toString('hex') : recordKey;
    if (typeof written === 'string') record.signature.publicKey = written;
  }
  return record;
}
