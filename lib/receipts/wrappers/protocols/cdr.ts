// Charge detail records, in which the signed values stand beside the energy that is invoiced.
import { decodeBase64 } from '../../../core/encodings';
import { scalarText } from '../../../core/json';
import { isBlank, isObject } from '../../../core/objects';
import { isPublicKey } from '../../../crypto/key-forms';
import { joinedRecord } from '../../formats';
import { invoiceHints, readFigure, subtractFigures, type Figure } from '../invoice';
import { BEGIN, END, toSearch, signedField, withHints, type Wrapping } from '../part';
import type { Fields, Protocol } from './protocol';

const CONTEXTS = new Map([
  ['start', BEGIN],
  ['end', END],
]);

function withStage(wrapping: Wrapping, stage: unknown): Wrapping {
  return typeof stage === 'string'
    ? withHints(wrapping, { context: CONTEXTS.get(stage.toLowerCase()) ?? stage })
    : wrapping;
}

function withCdr(wrapping: Wrapping, id: unknown, energy: Figure | undefined): Wrapping {
  const transactionId = scalarText(id);
  return withHints(wrapping, {
    ...(transactionId !== null && { transactionId }),
    ...invoiceHints(energy),
  });
}

/**
 * OCPI leaves open what `plain_data` holds (issue 550 of its specification). It is mostly a copy for display, and may be
 * cut, so it counts only where `signed_data` is no record by itself.
 */
function readOcpiValue({ plain_data: plain, signed_data: data }: Fields): string {
  const text = scalarText(data) ?? '';
  if (typeof plain !== 'string' || isBlank(plain)) return text;
  return isBlank(text) ? plain : (joinedRecord(plain, decodeBase64(text) ?? Buffer.from(text)) ?? text);
}

export const ocpi: Protocol = {
  describe(object, around) {
    if (!isObject(object.signed_data)) return withStage(around, object.nature);
    const wrapping = withCdr(around, object.id, readFigure(object.total_energy, 'kWh'));
    const invoiceId = scalarText(object.id);
    const creditFor = scalarText(object.credit_reference_id);
    return withHints(wrapping, {
      ...(invoiceId !== null && { invoiceId }),
      ...(object.credit === true && { isCredit: true, ...(creditFor && { creditFor }) }),
    });
  },
  open(name, object, wrapping) {
    if (name === 'plain_data' && 'signed_data' in object) return [];
    const isValue =
      typeof object[name] === 'string' ? !isBlank(object[name]) || 'nature' in object : 'nature' in object;
    return name === 'signed_data' && isValue ? [signedField(readOcpiValue(object), wrapping)] : undefined;
  },
};

function readOicpEnergy({ ConsumedEnergy, MeterValueStart, MeterValueEnd }: Fields): Figure | undefined {
  return (
    readFigure(ConsumedEnergy, 'kWh') ??
    subtractFigures(readFigure(MeterValueEnd, 'kWh'), readFigure(MeterValueStart, 'kWh'))
  );
}

export const oicp: Protocol = {
  describe(object, around) {
    if (!('SignedMeteringValues' in object)) return withStage(around, object.MeteringStatus);
    const wrapping = withCdr(around, object.SessionID, readOicpEnergy(object));
    const info = object.CalibrationLawVerificationInfo;
    // Operators fill this field with anything, which must not displace a key that the record has itself.
    return isObject(info) && isPublicKey(info.PublicKey) ? { ...wrapping, key: info.PublicKey } : wrapping;
  },
  open(name, object, wrapping) {
    // The key in it holds for this CDR alone.
    if (name === 'CalibrationLawVerificationInfo' && isObject(object[name]) && wrapping.key !== undefined)
      return [toSearch({ ...object[name], PublicKey: undefined }, wrapping)];
    return name === 'SignedMeteringValue' ? [signedField(object[name], wrapping)] : undefined;
  },
};

const ZAPTEC_MEMBERS = ['SignedSession', 'SignedSessionEichrecht', 'sessionSignatureEichreicht'];

export const zaptec: Protocol = {
  describe: (object, wrapping) =>
    ZAPTEC_MEMBERS.some((name) => name in object)
      ? withCdr(wrapping, object.Id, readFigure(object.Energy, 'kWh'))
      : wrapping,
  open(name, object, wrapping) {
    const text = object[name];
    return ZAPTEC_MEMBERS.includes(name) && typeof text === 'string' && !isBlank(text)
      ? [signedField(text, wrapping)]
      : undefined;
  },
};
