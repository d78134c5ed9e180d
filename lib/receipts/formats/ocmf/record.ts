// OCMF|<payload JSON>|<signature JSON>. The signed bytes are everything between the two bars, untouched.
import { DataError, toFinding, type Finding } from '../../../core/findings';
import { JsonReader, type JsonObject } from '../../../core/json';
import { limitExceeded, LIMITS } from '../../../core/limits';
import { createReading } from '../../../core/readings';
import { createRecord, malformedRecord, reject, sha256Hex, type MeterRecord, type Reading } from '../../../core/record';
import { isClaim, type Claim, type Parsed } from '../../../trust/claim';
import type { Verifier } from '../../../crypto/ecdsa';
import { malformed } from '../block';
import { findFault, listWarnings } from './conformance';
import { parseReadings, readMeterId, listOtherIds, type OcmfReading } from './entries';
import { lookUpRegister, type Register } from './registers';
import { createVerifier, UNSUPPORTED_ALGORITHM } from './signature';

/** The payload's fields. RV, XV and CL are text, as is any other number that a float would change. */
export type OcmfDetails = JsonObject;

export const HEADER = 'OCMF|';
const BAR = 0x7c;
const EXACT_NAMES = new Set(['RV', 'XV', 'CL']);

export interface Sections {
  raw: string;
  payloadText: string;
  payload: JsonObject;
  signature: JsonObject;
}

export function readSections(text: string, start: number): Sections {
  const payloadAt = text.indexOf('|', start) + 1;
  const reader = new JsonReader(text, payloadAt, 'recordBytes', EXACT_NAMES);
  const payload = reader.object();
  const objectEnd = reader.at;
  if (reader.peek() !== BAR) {
    return { raw: text.slice(start, objectEnd), payloadText: text.slice(payloadAt, objectEnd), payload, signature: {} };
  }
  const payloadText = text.slice(payloadAt, reader.at++);
  const signature = reader.object();
  return { raw: text.slice(start, reader.at), payloadText, payload, signature };
}

/** Where several registers would have one name, only the preferred one gets it, so that `values` never mixes them. */
function createReadings(entries: readonly OcmfReading[]): Reading[] {
  const registers = entries.map(({ obis }) => lookUpRegister(obis));
  const preferred: Record<string, Register | undefined> = {};
  for (const register of registers) {
    if (register.name === null) continue;
    const rival = preferred[register.name];
    if (!rival || (register.rank ?? 0) < (rival.rank ?? 0)) preferred[register.name] = register;
  }
  const readings: Reading[] = [];
  entries.forEach(({ obis, exact, unit, time }, index) => {
    if (exact === null) return;
    const { name = null, key } = registers[index] ?? {};
    const reading = createReading(obis, exact, unit, name !== null && preferred[name]?.key === key ? name : null);
    if (time !== null) reading.time = time;
    readings.push(reading);
  });
  return readings.slice();
}

function reformatted({ raw }: MeterRecord): Finding | undefined {
  const payloadText = raw.slice(HEADER.length, raw.lastIndexOf('|'));
  if (!/[\r\n]|^\s|^\{\s*"\w+": /.test(payloadText)) return undefined;
  const message =
    'The signature does not hold. The likely cause is that an editor re-indented the signed payload or changed its ' +
    'line breaks, since white space is signed too. Use the file as it was received.';
  return { code: 'payload-reformatted', message };
}

function createClaim({ raw, payloadText, payload, signature }: Sections, envelopeVerifier?: Verifier): Parsed {
  const payloadBytes = Buffer.from(payloadText);
  if (payloadBytes.length > LIMITS.recordBytes) throw limitExceeded('recordBytes');
  const entries = parseReadings(payload);
  const record = createRecord({
    id: sha256Hex(payloadBytes),
    format: 'ocmf',
    meterId: readMeterId(payload),
    time: entries.at(-1)?.time,
    readings: createReadings(entries),
    warnings: listWarnings(payload, entries),
    details: payload,
    raw,
  });
  try {
    const verifier = envelopeVerifier ?? createVerifier(signature, payloadText, payloadBytes);
    const claim: Claim = {
      record,
      verifier,
      otherIds: listOtherIds(payload),
      fault: findFault(entries),
      explainFailure: reformatted,
    };
    return claim;
  } catch (error) {
    const reason = toFinding(error);
    record.signature = { status: reason.code === UNSUPPORTED_ALGORITHM ? 'unsupported' : 'malformed' };
    return reject(record, reason);
  }
}

/** A text that is one record. Whatever else follows it, such as the key of old drafts, is passed over. */
export function parseOcmf(text: string, envelopeVerifier?: Verifier): Parsed {
  try {
    if (!text.startsWith(HEADER))
      throw new DataError('ocmf-malformed', 'This looks like an OCMF record, but it does not begin with "OCMF|".');
    const sections = readSections(text, 0);
    if (text.includes(HEADER, sections.raw.length)) throw malformed('one OCMF record was expected here');
    return createClaim(sections, envelopeVerifier);
  } catch (error) {
    return malformedRecord('ocmf', text, toFinding(error));
  }
}

/** Undefined unless the text is one record that can be verified, and nothing else. */
export function parseBareOcmf(text: string): Claim | undefined {
  const parsed = text.length <= LIMITS.recordBytes && text.startsWith(HEADER) ? parseOcmf(text) : undefined;
  return parsed && isClaim(parsed) && parsed.record.raw.length === text.length ? parsed : undefined;
}
