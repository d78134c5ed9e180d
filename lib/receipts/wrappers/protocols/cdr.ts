// Charge detail records, in which the signed values stand beside the energy that is invoiced.
import { decodeBase64 } from '../../../core/encodings';
import { scalarText } from '../../../core/json';
import { isBlank, isObject } from '../../../core/objects';
import { isPublicKey } from '../../../crypto/key-forms';
import { joinedRecord } from '../../formats';
import { invoiceHints, readFigure, subtractFigures, type Figure } from '../invoice';
import { BEGIN, END, loose, signed, withHints, type Place } from '../part';
import type { Fields, Protocol } from './protocol';

const CONTEXTS = new Map([
  ['start', BEGIN],
  ['end', END],
]);

function withStage(place: Place, stage: unknown): Place {
  return typeof stage === 'string' ? withHints(place, { context: CONTEXTS.get(stage.toLowerCase()) ?? stage }) : place;
}

function withCdr(place: Place, id: unknown, energy: Figure | undefined): Place {
  const transactionId = scalarText(id);
  return withHints(place, {
    ...(transactionId !== null && { transactionId }),
    ...invoiceHints(energy),
  });
}

/** `plain_data` is a copy for display, and may be cut. It counts only where `signed_data` is no record by itself. */
function ocpiValueOf({ plain_data: plain, signed_data: data }: Fields): string {
  const text = scalarText(data) ?? '';
  if (typeof plain !== 'string' || isBlank(plain)) return text;
  return isBlank(text) ? plain : (joinedRecord(plain, decodeBase64(text) ?? Buffer.from(text)) ?? text);
}

export const ocpi: Protocol = {
  describe(object, around) {
    if (!isObject(object.signed_data)) return withStage(around, object.nature);
    const place = withCdr(around, object.id, readFigure(object.total_energy, 'kWh'));
    const invoiceId = scalarText(object.id);
    const creditFor = scalarText(object.credit_reference_id);
    return withHints(place, {
      ...(invoiceId !== null && { invoiceId }),
      ...(object.credit === true && { isCredit: true, ...(creditFor && { creditFor }) }),
    });
  },
  open(name, object, place) {
    if (name === 'plain_data' && 'signed_data' in object) return [];
    const isValue =
      typeof object[name] === 'string' ? !isBlank(object[name]) || 'nature' in object : 'nature' in object;
    return name === 'signed_data' && isValue ? [signed(ocpiValueOf(object), place)] : undefined;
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
    const place = withCdr(around, object.SessionID, readOicpEnergy(object));
    const info = object.CalibrationLawVerificationInfo;
    // Operators fill this field with anything, which must not displace a key that the record has itself.
    return isObject(info) && isPublicKey(info.PublicKey) ? { ...place, key: info.PublicKey } : place;
  },
  open(name, object, place) {
    // The key in it holds for this CDR alone.
    if (name === 'CalibrationLawVerificationInfo' && isObject(object[name]) && place.key !== undefined)
      return [loose({ ...object[name], PublicKey: undefined }, place)];
    return name === 'SignedMeteringValue' ? [signed(object[name], place)] : undefined;
  },
};

const ZAPTEC_MEMBERS = ['SignedSession', 'SignedSessionEichrecht', 'sessionSignatureEichreicht'];

export const zaptec: Protocol = {
  describe: (object, place) =>
    ZAPTEC_MEMBERS.some((name) => name in object) ? withCdr(place, object.Id, readFigure(object.Energy, 'kWh')) : place,
  open(name, object, place) {
    const text = object[name];
    return ZAPTEC_MEMBERS.includes(name) && typeof text === 'string' && !isBlank(text)
      ? [signed(text, place)]
      : undefined;
  },
};
