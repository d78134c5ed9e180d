// Turns a number from any other node into a record. Nothing vouches for it, so its proof is `none`.
import { types } from 'node:util';
import type { Calendar } from '../../core/calendar';
import { parseDecimal, shiftDecimal } from '../../core/decimal';
import { quote, SetupError } from '../../core/findings';
import { CLOCK_LEAD_MS, isSetTime } from '../../core/host-clock';
import { readDate } from '../../core/named-time';
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import { isBlank, isObject } from '../../core/objects';
import { createReading } from '../../core/readings';
import { createRecord, sha256Hex, type Medium, type MeterRecord, type Reading } from '../../core/record';
import { requireChoice, asText } from '../../core/settings';
import { exponentTo } from '../../core/units';
import { isRegister } from './buckets';

/** What a node's properties say of the readings that do not say it themselves. */
export interface PlainSettings {
  meterId: string;
  medium: Medium | undefined;
  /** For a bare number: its name, and the power of ten from its unit to that name's. */
  value: { name: ValueName; exponent: number } | undefined;
}

const MEDIA = ['electricity', 'gas', 'water', 'heat', 'cooling', 'other'] as const;
const NAMES = Object.keys(VALUE_UNITS) as ValueName[];
/** A unit alone stands for the first of these that it fits. */
const USUAL_NAMES: ValueName[] = ['energyImport', 'power', 'volume'];
/** Beyond this, a float no longer holds whole Wh. */
const LARGEST_VALUE = 1e15;
const LONGEST_NUMBER = 40;
/** Epoch times below this are seconds: in milliseconds they would lie before 1974. */
const MOST_EPOCH_SECONDS = 1e11;

const badInput = (message: string): SetupError => new SetupError('bad-input', message);
const isName = (name: string): name is ValueName => Object.hasOwn(VALUE_UNITS, name);
const describe = (given: unknown): string => (typeof given === 'object' && given ? 'an object' : quote(String(given)));

function findExponent(name: ValueName, unit: string): number | null {
  const base = VALUE_UNITS[name];
  if (unit === '') return 0;
  if (base === null) return unit === '%' ? -2 : null;
  if (base === 'm³') return /^m[³3]$/i.test(unit) ? 0 : /^l$/i.test(unit) ? -3 : null;
  return exponentTo(base, unit);
}

export function readPlainSettings(config: Record<string, unknown>): PlainSettings {
  const unit = asText(config.unit);
  const medium = isBlank(config.medium) ? undefined : requireChoice('medium', config.medium, MEDIA);
  const settings = { meterId: readId(config.meterId) ?? '', medium };
  if (isBlank(config.value) && unit === '') return { ...settings, value: undefined };
  const usual = medium === 'heat' || medium === 'cooling' ? (['heatEnergy', ...USUAL_NAMES] as const) : USUAL_NAMES;
  const name = isBlank(config.value)
    ? usual.find((each) => findExponent(each, unit) !== null)
    : requireChoice('value', config.value, NAMES as [ValueName]);
  if (!name) throw new SetupError('bad-setting', `value must be set, since the unit ${quote(unit)} does not tell it.`);
  const exponent = findExponent(name, unit);
  if (exponent !== null) return { ...settings, value: { name, exponent } };
  const remedy = `${name} is measured in ${VALUE_UNITS[name] ?? 'no unit'}`;
  throw new SetupError('bad-setting', `unit ${quote(unit)} does not fit: ${remedy}.`);
}

function readId(given: unknown): string | undefined {
  return (typeof given === 'number' && Number.isFinite(given) ? String(given) : asText(given)) || undefined;
}

/** MQTT gives numbers as text or bytes. A comma is a decimal mark, unless it might set off thousands. */
function parseNumber(given: unknown): string | null {
  if (typeof given !== 'number' && typeof given !== 'string' && !Buffer.isBuffer(given)) return null;
  const text = given.toString().trim();
  const isUnfit = text.length > LONGEST_NUMBER || /^[+-]?[1-9]\d{0,2},\d{3}$|e[+-]?\d{3}/i.test(text);
  return isUnfit ? null : parseDecimal(text.replace(',', '.'));
}

function readValue(field: string, name: ValueName, given: unknown, exponent = 0): Reading {
  const number = parseNumber(given);
  if (number === null) throw badInput(`${field} must be a number, but is ${describe(given)}.`);
  const reading = createReading(null, exponent ? shiftDecimal(number, exponent) : number, VALUE_UNITS[name], name);
  if (Math.abs(reading.value) >= LARGEST_VALUE) throw badInput(`${field} is too large for a meter's reading.`);
  if (reading.value < 0 && isRegister(name)) throw badInput(`${field} is a meter's total, and cannot be negative.`);
  return reading;
}

const describeUnknown = (field: string): string => `${field} is no value that is stored. Use ${NAMES.join(', ')}.`;
const nameField = (name: string): string => `values.${/^\w{1,60}$/.test(name) ? name : quote(name)}`;

function readValues(values: unknown): Reading[] {
  const entries = isObject(values) ? Object.entries(values).filter(([, value]) => value !== undefined) : [];
  if (entries.length === 0) throw badInput('values must hold a number by its name, as in { energyImport: 1234 }.');
  return entries.map(([name, value]) => {
    if (!isName(name)) throw badInput(describeUnknown(nameField(name)));
    return readValue(nameField(name), name, value);
  });
}

function readTime(given: unknown, calendar: Calendar): string | null {
  if (isBlank(given)) return null;
  const text = asText(given);
  const epoch = typeof given === 'number' || /^\d{9,13}(?:\.\d+)?$/.test(text) ? Number(given) : undefined;
  const parsed = types.isDate(given) ? given.getTime() : (readDate(text, calendar)?.start ?? NaN);
  const time = epoch === undefined ? parsed : Math.round(epoch < MOST_EPOCH_SECONDS ? 1000 * epoch : epoch);
  if (!isSetTime(time) || Number.isNaN(new Date(time).getTime()))
    throw badInput(
      `time must be ISO 8601, a date as 01.06.2026 or epoch time, from 2005 on, but is ${describe(given)}.`,
    );
  const now = Date.now();
  if (isSetTime(now) && time > now + CLOCK_LEAD_MS)
    throw badInput("time lies in the future. Check its time zone, and this host's clock.");
  return new Date(time).toISOString();
}

/** Whether it is meant as `{ meterId, values, time, medium }`, and is no record or charge that was spoilt on its way. */
export function isPlainReading(input: unknown): input is Record<string, unknown> {
  if (!isObject(input)) return false;
  if (input.format === 'plain' && input.reason === undefined) return true;
  const isMore = ['raw', 'signature', 'reason', 'records'].some((field) => field in input);
  return !isMore && ['values', 'meterId', 'value'].some((field) => field in input);
}

export const isBareNumber = (input: unknown): boolean => typeof input === 'number' || parseNumber(input) !== null;

/** `input` is a plain reading or a bare number. The medium is left out unless it was given. */
export function createPlainRecord(
  input: unknown,
  settings: PlainSettings,
  topic: unknown,
  calendar: Calendar,
): MeterRecord {
  const given = isObject(input) ? input : {};
  const meterId = isBlank(given.meterId) ? settings.meterId || readId(topic) : readId(given.meterId);
  if (!meterId) throw badInput('meterId must be text that names the meter: in the reading, the node or msg.topic.');
  const { value } = settings;
  if (!isObject(input) && !value)
    throw badInput("value is not set, so a bare number has no meaning. Set the node's value or unit.");
  const readings =
    value && !isObject(input) ? [readValue('payload', value.name, input, value.exponent)] : readValues(given.values);
  const medium = isBlank(given.medium) ? settings.medium : MEDIA.find((each) => each === given.medium);
  if (!medium && !isBlank(given.medium)) throw badInput(`medium must be one of ${MEDIA.join(', ')}.`);
  const time = readTime(given.time, calendar);
  const values = Object.fromEntries(readings.map(({ name, value: number }) => [name ?? '', number]));
  const raw = JSON.stringify({ meterId, time, values });
  const record = createRecord({
    id: sha256Hex(raw),
    format: 'plain',
    meterId,
    time,
    readings,
    values,
    details: {},
    raw,
  });
  return medium ? { ...record, medium } : record;
}

/** For a whole record, which a flow may have added to: what is wrong with each value that the history cannot take. */
export function listUnstorable({ values, subMeters = [] }: MeterRecord): string[] {
  const faults: string[] = [];
  for (const each of [values, ...subMeters.map((sub) => sub.values)]) {
    for (const name in each) {
      if (!isName(name)) faults.push(describeUnknown(nameField(name)));
      else if (!Number.isFinite(each[name])) faults.push(`${nameField(name)} must be a number, and is not stored.`);
    }
  }
  return faults;
}
