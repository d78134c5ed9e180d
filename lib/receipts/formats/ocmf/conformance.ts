// What a record says about the meter's health, and where it departs from the specification.
import { quote, type Finding } from '../../../core/findings';
import { scalarText, type Json, type JsonObject } from '../../../core/json';
import { meterFault } from '../../../trust/claim';
import { END_TYPES, EVENT_TYPES, parsePagination, type OcmfReading } from './entries';

const STATUS_TEXTS = new Map([
  ['N', 'meter absent'],
  ['T', 'timeout'],
  ['D', 'disconnected'],
  ['R', 'meter lost'],
  ['M', 'manipulated'],
  ['X', 'exchanged'],
  ['I', 'incompatible'],
  ['O', 'out of range'],
  ['S', 'substitute value'],
  ['E', 'error'],
  ['F', 'read error'],
]);

export function findFault(entries: readonly OcmfReading[]): Finding | undefined {
  for (const { status, spoiled, type } of entries) {
    if (status !== null && status !== 'G') {
      return meterFault(`ST is ${quote(status)} (${STATUS_TEXTS.get(status) ?? 'unknown'})`);
    }
    if (spoiled.includes('E')) return meterFault('EF marks the energy as unusable');
    if (type === 'X') return meterFault('TX is X, so the values are unusable from here on');
  }
  return undefined;
}

const words = (text: string): ReadonlySet<Json | undefined> => new Set(text.split(' '));

export const ERROR_LEVELS = words('MISMATCH INVALID OUTDATED UNKNOWN');
const LEVELS = words('NONE HEARSAY TRUSTED VERIFIED CERTIFIED SECURE');
const UNITS = words('kWh Wh mOhm uOhm');
const ID_TYPES = words(
  'NONE DENIED UNDEFINED ISO14443 ISO15693 EMAID EVCCID EVCOID ISO7812 CARD_TXN_NR ' +
    'CENTRAL CENTRAL_1 CENTRAL_2 LOCAL LOCAL_1 LOCAL_2 PHONE_NUMBER KEY_CODE',
);

const isFlag = (flag: Json): boolean => typeof flag === 'string' && /^(?:RFID|OCPP|ISO15118|PLMN)_/.test(flag);

/** Only a record of a transaction has to say who is charging. */
const isFiscal = ({ PG }: JsonObject): boolean => typeof PG === 'string' && PG.startsWith('F');

const PAYLOAD_RULES: [string, (payload: JsonObject) => boolean][] = [
  [
    'FV is no version from 0.1 to 1.4',
    ({ FV }) => FV === undefined || /^(?:0\.\d|1\.[0-4])(?:\.|$)/.test(scalarText(FV) ?? ''),
  ],
  ['PG is missing or no counter', (payload) => parsePagination(payload) !== null],
  ['MS is missing', ({ MS }) => MS !== undefined],
  [
    'IS is missing or no boolean',
    (payload) =>
      typeof payload.IS === 'boolean' || payload.FV === '0.1' || (payload.IS === undefined && isFiscal(payload)),
  ],
  ['IL is no known level', ({ IL }) => IL === undefined || LEVELS.has(IL) || ERROR_LEVELS.has(IL)],
  ['IF has an unknown flag', ({ IF }) => IF === undefined || (Array.isArray(IF) && IF.every(isFlag))],
  [
    'IT is missing or unknown',
    (payload) => ID_TYPES.has(payload.IT) || (payload.IT === undefined && isFiscal(payload)),
  ],
];

const ENTRY_RULES: [string, (entry: OcmfReading) => boolean][] = [
  ['TM is missing or no time with a clock state', ({ time, clock }) => time !== null && clock !== null],
  ['TX is unknown', ({ type }) => type === null || type === 'B' || END_TYPES.has(type) || EVENT_TYPES.has(type)],
  ['RI is missing', ({ obis, exact }) => obis !== null || exact === null],
  ['RU is missing or unknown', ({ unit, exact }) => UNITS.has(unit) || exact === null],
  ['ST is missing', ({ status }) => status !== null],
];

export function listWarnings(payload: JsonObject, entries: readonly OcmfReading[]): Finding[] {
  const departures = entries.length === 0 ? ['RD has no readings'] : [];
  for (const rule of PAYLOAD_RULES) if (!rule[1](payload)) departures.push(rule[0]);
  for (const rule of ENTRY_RULES) if (!entries.every(rule[1])) departures.push(rule[0]);
  const warnings: Finding[] = [];
  if (departures.length > 0) {
    const message = `The record departs from OCMF, which does not affect its signature: ${departures.join('; ')}.`;
    warnings.push({ code: 'ocmf-nonconforming', message });
  }
  if (entries.some(({ spoiled }) => spoiled.includes('t'))) {
    warnings.push({ code: 'time-unreliable', message: 'EF marks the time as unusable. The energy is not affected.' });
  }
  return warnings;
}
