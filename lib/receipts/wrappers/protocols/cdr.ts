// Charge detail records, in which the signed values stand beside the energy that is invoiced.
import { subtractDecimals } from '../../../core/decimal';
import { decodeBase64 } from '../../../core/encodings';
import { scalarText } from '../../../core/json';
import { isBlank, isObject } from '../../../core/objects';
import { isPublicKey } from '../../../crypto/key-forms';
import { joinedRecord } from '../../formats';
import { invoiceInKwh } from '../invoice';
import { BEGIN, END, signed, withHints, type Place } from '../part';
import { decimalOf, type Fields, type Protocol } from './protocol';

const CONTEXTS = new Map([
  ['start', BEGIN],
  ['end', END],
]);

function withStage(place: Place, stage: unknown): Place {
  return typeof stage === 'string' ? withHints(place, { context: CONTEXTS.get(stage.toLowerCase()) ?? stage }) : place;
}

function withCdr(place: Place, id: unknown, kwh: string | undefined): Place {
  const transactionId = scalarText(id);
  return withHints(place, {
    ...(transactionId !== null && { transactionId }),
    ...(kwh !== undefined && invoiceInKwh(kwh)),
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
    const place = withCdr(around, object.id, decimalOf(object.total_energy));
    return object.credit === true ? withHints(place, { isCredit: true }) : place;
  },
  open(name, object, place) {
    if (name === 'plain_data' && 'signed_data' in object) return [];
    const isValue =
      typeof object[name] === 'string' ? !isBlank(object[name]) || 'nature' in object : 'nature' in object;
    return name === 'signed_data' && isValue ? [signed(ocpiValueOf(object), place)] : undefined;
  },
};

function oicpEnergyOf({ ConsumedEnergy, MeterValueStart, MeterValueEnd }: Fields): string | undefined {
  const [start, end] = [decimalOf(MeterValueStart), decimalOf(MeterValueEnd)];
  return decimalOf(ConsumedEnergy) ?? (start && end && subtractDecimals(end, start));
}

export const oicp: Protocol = {
  describe(object, around) {
    if (!('SignedMeteringValues' in object)) return withStage(around, object.MeteringStatus);
    const place = withCdr(around, object.SessionID, oicpEnergyOf(object));
    const info = object.CalibrationLawVerificationInfo;
    // Operators fill this field with anything, which must not displace a key that the record has itself.
    return isObject(info) && isPublicKey(info.PublicKey) ? { ...place, key: info.PublicKey } : place;
  },
  open: (name, object, place) => (name === 'SignedMeteringValue' ? [signed(object[name], place)] : undefined),
};

const ZAPTEC_MEMBERS = ['SignedSession', 'SignedSessionEichrecht', 'sessionSignatureEichreicht'];

export const zaptec: Protocol = {
  describe: (object, place) =>
    ZAPTEC_MEMBERS.some((name) => name in object) ? withCdr(place, object.Id, decimalOf(object.Energy)) : place,
  open(name, object, place) {
    const text = object[name];
    return ZAPTEC_MEMBERS.includes(name) && typeof text === 'string' && !isBlank(text)
      ? [signed(text, place)]
      : undefined;
  },
};
