import { isUtf8 } from 'node:buffer';
import type { MeterRecord } from '../../../core/record';
import { UNIT_NAMES } from './entry';
import { textBytes, type SnapshotPoints } from '../../formats/bsm/registers';
import { SIGNED_POINTS, type SignedPoint } from '../../formats/bsm/signed-bytes';
import {
  CHARGE_REGISTER,
  POWER_REGISTER,
  readSignature,
  findTag,
  TOTAL_REGISTER,
  type BsmDetails,
} from '../../formats/bsm/snapshot';

const CONTEXTS = 'https://www.chargeit-mobility.com/contexts';
const OBIS_IDS: Partial<Record<string, string>> = {
  RCR: CHARGE_REGISTER,
  TotWhImp: TOTAL_REGISTER,
  W: POWER_REGISTER,
  MA1: '1-0:0.0.0*255',
};

function writeValue(
  { name, point, unit, scaleFactor }: SignedPoint,
  points: SnapshotPoints,
  registers: Buffer,
): object {
  const value = points[name];
  const measurand = { id: OBIS_IDS[name], name };
  if (unit === undefined) {
    const valueEncoding = isUtf8(textBytes(registers, point)) ? 'UTF-8' : 'ISO-8859-1';
    return { measurand, measuredValue: { value, valueType: 'String', valueEncoding } };
  }
  const scale = scaleFactor ? points[scaleFactor] : 0;
  const valueType = point[1] === 'i16' ? 'Integer32' : 'UnsignedInteger32';
  return { measurand, measuredValue: { scale, unit: UNIT_NAMES.get(unit), unitEncoded: unit, value, valueType } };
}

function writeContract(points: SnapshotPoints): object | undefined {
  const contract = findTag(points, 'contract-id');
  if (contract === undefined) return undefined;
  const [, type, id] = /^([^:]+):(.+)$/s.exec(contract) ?? [];
  return type ? { id, type } : { id: contract };
}

function writeEntry({ details: { points }, raw, time, signature }: MeterRecord<BsmDetails>, ocmf?: string): object {
  const registers = Buffer.from(raw, 'hex');
  const additionalValues = SIGNED_POINTS.map((point) => writeValue(point, points, registers));
  // Only the meter's OCMF text tells its model and firmware.
  const fromOcmf = (name: string): string => new RegExp(`"${name}":"([^"]*)"`).exec(ocmf ?? '')?.[1] ?? 'unknown';
  return {
    '@context': `${CONTEXTS}/bsm-ws36a-json-v1`,
    '@id': `${points.MA1}-${points.RCnt}`,
    time,
    meterInfo: {
      firmwareVersion: fromOcmf('GV'),
      publicKey: signature?.publicKey,
      meterId: points.MA1,
      manufacturer: 'BAUER Electronic',
      type: fromOcmf('MM'),
    },
    contract: writeContract(points),
    measurementId: points.RCnt,
    value: additionalValues[1],
    additionalValues,
    signature: readSignature(registers, points).toString('hex'),
  };
}

/** A Chargy document from verified snapshots. The head states only what they sign. */
export function writeChargy(records: readonly MeterRecord<BsmDetails>[]): string {
  const [first] = records;
  const ocmf = records.find(({ details }) => details.ocmf)?.details.ocmf;
  const tag = (name: string): string | undefined => first && findTag(first.details.points, name);
  const document = {
    '@context': `${CONTEXTS}/charging-station-json-v1`,
    '@id': first?.id,
    chargePointInfo: { evseId: tag('evse-id') ?? 'unknown', placeInfo: {} },
    chargingStationInfo: { controllerSoftwareVersion: tag('csc-sw-version') },
    signedMeterValues: records.map((record) => writeEntry(record, ocmf)),
  };
  return JSON.stringify(document, null, 2);
}
