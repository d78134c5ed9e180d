import { toFinding, quote, type Finding } from '../../../core/findings';
import { scalarText } from '../../../core/json';
import { isArray, isBlank, isObject } from '../../../core/objects';
import { malformedRecord } from '../../../core/record';
import { WATT_HOUR } from '../../../core/units';
import { isClaim, type Parsed } from '../../../trust/claim';
import type { VerifyOptions } from '../../../trust/key-choice';
import { readMeasuredValues, readEntry, UNIT_NAMES, valueAt } from './entry';
import { inSignedEncoding, malformed, type Encode } from '../../formats/bsm/points';
import type { SnapshotPoints } from '../../formats/bsm/registers';
import { signedBytes, SIGNED_POINTS } from '../../formats/bsm/signed-bytes';
import {
  CHARGE_REGISTER,
  parseSnapshot,
  findTag,
  formatSnapshotTime,
  TOTAL_REGISTER,
  type BsmDetails,
} from '../../formats/bsm/snapshot';

/** What the document's head says about all its entries. */
export interface Head {
  evseId: unknown;
  controllerVersion: unknown;
  description: string;
}

const INFO_CHANGED: Finding = {
  code: 'meter-info-changed',
  message: "The meter's description changes from one entry to the next. The document was edited.",
};

function readContract(entry: unknown): unknown {
  const contract = valueAt(entry, 'contract') ?? undefined;
  if (!isObject(contract)) return contract;
  const given = [contract.type, contract.id].filter((part) => !isBlank(part));
  return given.length > 0 ? given.map((part) => scalarText(part) ?? '?').join(':') : undefined;
}

/** What describes the meter, and so may not change from entry to entry. */
function describeMeter(entry: unknown): string {
  const info = ['firmwareVersion', 'manufacturer', 'type'].map((name) => valueAt(entry, 'meterInfo', name));
  return [valueAt(entry, '@context'), ...info].map(scalarText).join(', ');
}

/** Name, the unsigned copy, and what it must be. A copy that is absent claims nothing. */
function listCopies(entry: unknown, head: Head, points: SnapshotPoints): [string, unknown, unknown][] {
  const shown = (name: string): unknown => valueAt(entry, 'value', 'measuredValue', name);
  const registerIds = (valueAt(entry, 'additionalValues') as unknown[]).flatMap(
    (item): [string, unknown, unknown][] => {
      const name = valueAt(item, 'measurand', 'name');
      return name === 'RCR' || name === 'TotWhImp'
        ? [['value', valueAt(item, 'measurand', 'id'), name === 'RCR' ? CHARGE_REGISTER : TOTAL_REGISTER]]
        : [];
    },
  );
  const signedEvse = findTag(points, 'evse-id');
  const unitNames = readMeasuredValues(entry).flatMap(({ unit }, index): [string, unknown, unknown][] => {
    const name = UNIT_NAMES.get(SIGNED_POINTS[index]?.unit ?? 0);
    // Writers differ in how they spell the units of time, which no bill shows.
    return name?.startsWith('WATT') ? [['unit', unit, name]] : [];
  });
  return [
    [
      'value',
      isObject(valueAt(entry, 'value', 'measuredValue')) ? shown('value') : valueAt(entry, 'value'),
      points.RCR,
    ],
    ...registerIds,
    ['value', valueAt(entry, 'value', 'measurand', 'name'), 'RCR'],
    ['value', valueAt(entry, 'value', 'measurand', 'id'), CHARGE_REGISTER],
    ['scale', shown('scale'), points.Wh_SF],
    ['unit', shown('unitEncoded'), WATT_HOUR],
    ['unit', shown('unit'), 'WATT_HOUR'],
    ...unitNames,
    ['time', valueAt(entry, 'time') ?? undefined, formatSnapshotTime(points)],
    ['meter-id', valueAt(entry, 'meterInfo', 'meterId'), points.MA1],
    ['measurement-id', valueAt(entry, 'measurementId'), points.RCnt],
    ['contract', readContract(entry), findTag(points, 'contract-id')],
    ['evse-id', signedEvse === undefined || signedEvse === 'unknown' ? undefined : head.evseId, signedEvse],
  ];
}

function findMismatch(entry: unknown, head: Head, points: SnapshotPoints): Finding | undefined {
  const wrong = listCopies(entry, head, points).find(([, copy, signed]) => copy !== undefined && copy !== signed);
  if (!wrong) return describeMeter(entry) === head.description ? undefined : INFO_CHANGED;
  const [name, copy, signed] = wrong;
  const show = (value: unknown): string => quote(typeof value === 'string' ? value : JSON.stringify(value ?? null));
  const message = `The document shows ${name} ${show(copy)}, but the meter signed ${show(signed)}. It was edited.`;
  return { code: `${name}-mismatch`, message };
}

function versionWarning({ controllerVersion }: Head, points: SnapshotPoints): Finding[] {
  const signed = findTag(points, 'csc-sw-version');
  if (typeof controllerVersion !== 'string' || signed === undefined || signed === controllerVersion) return [];
  const message = `The document names controller version ${quote(controllerVersion)}; signed is ${quote(signed)}.`;
  return [{ code: 'controller-version', message }];
}

/** The entry as a document of its own, so that verifying the evidence again finds the same fault. */
function writeEvidence(entry: unknown, { evseId }: Head): string {
  try {
    return JSON.stringify({ placeInfo: { evseId }, signedMeterValues: [entry] });
  } catch {
    return '';
  }
}

function parseEntry(entry: unknown, head: Head, encode: Encode): Parsed {
  const { registers, stated } = readEntry(entry, encode);
  const hashed = Buffer.concat(stated);
  const parsed = parseSnapshot(registers, hashed);
  if (!isClaim(parsed)) return parsed;
  const { points } = parsed.record.details as BsmDetails;
  const isMeterLayout = hashed.equals(signedBytes(registers));
  const mismatch = isMeterLayout
    ? findMismatch(entry, head, points)
    : toFinding(malformed("a scale or unit is not a BSM's"));
  if (mismatch) parsed.record.raw = writeEvidence(entry, head);
  parsed.fault ??= mismatch;
  parsed.recordKey = valueAt(entry, 'meterInfo', 'publicKey');
  parsed.record.warnings.push(...versionWarning(head, points));
  return parsed;
}

export function readHead(document: Record<string, unknown>, entries: readonly unknown[]): Head {
  return {
    evseId: valueAt(document, 'chargePointInfo', 'evseId') ?? valueAt(document, 'placeInfo', 'evseId'),
    controllerVersion: valueAt(document, 'chargingStationInfo', 'controllerSoftwareVersion'),
    description: describeMeter(entries[0]),
  };
}

export function parseChargyEntry(entry: unknown, head: Head, options: VerifyOptions): Parsed {
  try {
    return inSignedEncoding((encode) => parseEntry(entry, head, encode), options);
  } catch (error) {
    return malformedRecord('bsm', writeEvidence(entry, head), toFinding(error));
  }
}

export function* parseChargy(document: Record<string, unknown>, options: VerifyOptions): Generator<Parsed, void> {
  const entries = document.signedMeterValues;
  if (!isArray(entries) || entries.length === 0) throw malformed('signedMeterValues holds no entries');
  const head = readHead(document, entries);
  for (const entry of entries) yield parseChargyEntry(entry, head, options);
}
