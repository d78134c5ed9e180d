// What flows hand to the store is checked for its shape. Which keys to trust is the verifying nodes' business.
import type { Charge } from '../../billing/judge';
import { parseDecimal } from '../../core/decimal';
import { isArray, isObject } from '../../core/objects';
import type { MeterRecord } from '../../core/record';

const isText = (value: unknown): value is string => typeof value === 'string';
const isTextOrNone = (value: unknown): boolean => value === null || value === undefined || isText(value);
const isFinding = (value: unknown): boolean => isObject(value) && isText(value.code);
const isListOf = (value: unknown, fits: (item: unknown) => boolean): boolean => isArray(value) && value.every(fits);
const isSubMeter = (value: unknown): boolean =>
  isObject(value) && isObject(value.values) && isTextOrNone(value.meterId) && isText(value.medium);

export function isRecord(input: unknown): input is MeterRecord {
  if (!isObject(input) || !isText(input.receivedAt) || Number.isNaN(Date.parse(input.receivedAt))) return false;
  const { id, format, proof, meterId, source, medium, time } = input;
  const { values, details, readings, warnings, reason, signature, subMeters } = input;
  return (
    [id, format, proof].every(isText) &&
    [meterId, source, medium, time].every(isTextOrNone) &&
    [values, details].every(isObject) &&
    (signature === undefined ||
      (isObject(signature) && isText(signature.status) && isTextOrNone(signature.publicKey))) &&
    isListOf(readings, isObject) &&
    isListOf(warnings, isFinding) &&
    isListOf(subMeters ?? [], isSubMeter) &&
    (reason === undefined || isFinding(reason))
  );
}

export function isCharge(input: unknown): input is Charge {
  if (!isObject(input) || !isText(input.id) || typeof input.billable !== 'boolean') return false;
  const { meterId, user, begin, end, billable, energyWh, reasons, warnings, records } = input;
  return (
    [meterId, user, begin, end].every(isTextOrNone) &&
    (!billable || (isText(energyWh) && parseDecimal(energyWh) === energyWh)) &&
    isListOf(reasons, isFinding) &&
    isListOf(warnings, isFinding) &&
    isListOf(records, isRecord)
  );
}

/** A record that was only fetched is not fit to use either. */
export function findRejection({ reason, signature }: MeterRecord): string | undefined {
  return reason?.code ?? (signature && signature.status !== 'valid' ? signature.status : undefined);
}
