// AP;<type>;<version>;<key>;<data>;<signature>; with the last three in base32. Only the data is signed.
import { textOrHex } from '../../../core/bytes';
import { decodeBase32 } from '../../../core/encodings';
import { createRecord, sha256Hex } from '../../../core/record';
import { withoutPadding } from '../../../core/text';
import { meterFault } from '../../../trust/claim';
import { CURVES } from '../../../crypto/curves';
import { ecdsaVerifier } from '../../../crypto/ecdsa';
import { bytesAt, malformed, numberAt, readingAt, wallClockAt } from '../block';
import { alfenFacts } from './billing';
import type { AlfenDetails, Stage } from './details';
import { endOfMatch, factsIfRead, nextMatch, signedData, type ReceiptFormat } from '../receipt-format';

/** A mail may have wrapped its lines, and the last semicolon is optional, so the signature's length ends it. */
const WHOLE = /AP;\w{0,3};\d{1,3};(?:[A-Za-z2-7=\s]{0,400};){2}(?:\s{0,40}[A-Za-z2-7]){77}={0,6};?/y;
const AFTER_BROKEN = /AP;\w{0,3};\d{1,3};|[^\w;=]/g;
const DATA_BYTES = 82;
const ALFEN = {
  adapterId: [0, 10],
  firmware: [10, 4],
  meterId: [16, 10],
  status: [26, 4],
  secondsIndex: [30, 4],
  time: [34, 4],
  register: [38, 16],
  userId: [54, 20],
  chargeId: [74, 4],
  pagination: [78, 4],
} as const;

const STAGES_BY_TYPE: readonly Stage[] = ['begin', 'end', 'intermediate'];
const STAGE_BITS = [
  [29, 'begin'],
  [28, 'end'],
  [27, 'intermediate'],
] as const;
const FATAL_BITS = [
  [1, 'EEPROM error'],
  [2, 'flash error'],
  [16, 'fatal adapter error'],
  [30, 'adapter memory error'],
  [31, 'no link to the meter'],
] as const;
const WARNING_BITS = [
  [0, 'clock error'],
  [8, 'phase 1 lost'],
  [9, 'phase 2 lost'],
  [10, 'phase 3 lost'],
  [11, 'wrong phase order'],
  [26, 'start and stop readings do not match'],
] as const;

function listSetBits<Meaning>(status: number, bits: readonly (readonly [number, Meaning])[]): Meaning[] {
  return bits.filter(([bit]) => (status >>> bit) & 1).map(([, meaning]) => meaning);
}

export const alfen: ReceiptFormat = {
  format: 'alfen',
  label: 'ALFEN',
  facts: factsIfRead('chargeId', alfenFacts),
  write: signedData('ALFEN', 'compressed'),
  inText: {
    opening: /AP;\w{0,3};\d{1,3};|;\d;\d;[A-Z2-7]{40};/,
    whole: WHOLE,
    findEnd: (text, start) => endOfMatch(WHOLE, text, start) ?? nextMatch(AFTER_BROKEN, text, start + 1),
  },
  recognises: (text) => text.startsWith('AP;'),
  parse(text) {
    const [, type = '', , ...encoded] = text.split(';', 7);
    const [key, data, signature] = encoded.map(decodeBase32);
    if (data?.length !== DATA_BYTES || !signature) throw malformed('it is not 82 bytes and a signature in base32');
    const status = numberAt(data, ALFEN.status);
    const details: AlfenDetails = {
      adapterId: bytesAt(data, ALFEN.adapterId).toString('hex'),
      firmware: textOrHex(bytesAt(data, ALFEN.firmware)),
      status,
      secondsIndex: numberAt(data, ALFEN.secondsIndex),
      userId: textOrHex(withoutPadding(bytesAt(data, ALFEN.userId))),
      chargeId: numberAt(data, ALFEN.chargeId),
      pagination: numberAt(data, ALFEN.pagination),
      stage: listSetBits(status, STAGE_BITS)[0] ?? null,
      unsignedStage: STAGES_BY_TYPE[parseInt(type, 10)] ?? null,
    };
    // Whether this clock is UTC or local is not known, so it gets no offset.
    const time = wallClockAt(data, ALFEN.time);
    const record = createRecord({
      id: sha256Hex(data),
      format: 'alfen',
      meterId: bytesAt(data, ALFEN.meterId).toString('hex'),
      time,
      readings: [readingAt(data, ALFEN.register, time)],
      warnings: listSetBits(status, WARNING_BITS).map((what) => ({
        code: 'status-flag',
        message: `The meter reports: ${what}.`,
      })),
      details,
      raw: text,
    });
    const faults = listSetBits(status, FATAL_BITS);
    const fault = faults.length > 0 ? meterFault(faults.join(', ')) : undefined;
    return { record, verifier: ecdsaVerifier(CURVES.secp192r1, data, signature), recordKey: key ?? encoded[0], fault };
  },
};
