// What a text telegram says, whether it came in the clear or out of a cipher.
import { intern } from '../../core/obis';
import { createReading, collectValues } from '../../core/readings';
import type { MeterRecord, Reading } from '../../core/record';
import type { TimeZone } from '../../core/time-zone';
import { formatClock, type Clock } from '../clock';
import { derivePower } from '../phases';
import { deriveTotals } from '../tariffs';
import { parseDataSets, parseReadings, parseText, type DataSet } from './data-sets';
import { readPeriodZero } from './period-zero';
import { parseStamp, parseReadoutClock } from './stamps';
import { collectSubMeters, totalIn } from './sub-meters';

type Strings = ReadonlyMap<string, string>;

/** 6.8 is reactive energy on an electricity meter, so the unit decides. */
const HEAT_REGISTER = /(?<![\d.:])6\.8\([\d. ]+\*(?:[GM]J|[kM]Wh)\)/;
const HEAT_TOTALS = ['6.8', '6.26'];

/** The ways in which meters write one register of their own. */
const spellings = (groups: string): string[] =>
  ['0-0', '1-0', '1-1'].map((medium) => intern(`${medium}:${groups}*255`));

const IDS = [
  ...spellings('96.1.0'),
  '0-0:96.1.1*255',
  ...['42.0.0', '0.0.0', '96.1.255'].flatMap(spellings),
  '0.0',
  'C.1.0',
];
const CLOCKS = spellings('1.0.0');
const TIMES = spellings('0.9.1');
const DATES = spellings('0.9.2');
const FAULT_REGISTERS = [...spellings('97.97.0'), 'F.F', 'F'];

function findFirst(strings: Strings, codes: readonly string[]): string | undefined {
  for (const code of codes) {
    const text = strings.get(code);
    if (text !== undefined) return text;
  }
  return undefined;
}

function findClock(strings: Strings): Clock | null {
  const stamp = findFirst(strings, CLOCKS);
  return stamp
    ? parseStamp(stamp)
    : parseReadoutClock(findFirst(strings, DATES) ?? '', findFirst(strings, TIMES) ?? '');
}

function addWarnings({ readings, values, warnings }: MeterRecord, strings: Strings): void {
  const fault = findFirst(strings, FAULT_REGISTERS);
  if (fault && /[1-9a-f]/i.test(fault)) {
    warnings.push({ code: 'fault-flag', message: "The meter's error register F.F is not zero. Check its display." });
  }
  if (readings.some(({ name, unit }) => unit === null && name?.startsWith('energy') && !(name in values))) {
    const message = 'The meter states no unit for its energy, so that is only in readings. It is probably in kWh.';
    warnings.push({ code: 'scale-unknown', message });
  }
  if (values.power === undefined && readings.some(({ obis }) => obis === '1-0:15.7.0*255')) {
    const message = 'The meter sends its power (15.7.0) with no direction, so values.power is left out.';
    warnings.push({ code: 'direction-unknown', message });
  }
}

/** It gives no value, and keeps the other direction from passing for the net power. */
const unreadable = ({ code: { obis, name } }: DataSet): Reading => createReading(obis, '0', 'unknown', name);

/**
 * Fills the record from the data sets in `text`, and gives the rows that are no numbers. A well-known register that
 * `isSound` refuses gives no value.
 */
export function readContent(
  record: MeterRecord,
  text: string,
  zone: TimeZone | undefined,
  ident = '',
  isSound?: (set: DataSet) => boolean,
): Record<string, string> {
  const isHeatMeter = text.includes('6.8(') && HEAT_REGISTER.test(text);
  const strings = new Map<string, string>();
  const rows: Record<string, string> = {};
  /** A code that comes again is a past period that does not say so. */
  const present = new Map<string, Reading>();
  for (const set of parseDataSets(text, isHeatMeter)) {
    const { obis, isWellKnown } = set.code;
    const readings = parseReadings(set, zone);
    const first = readings[0];
    for (const reading of readings) record.readings.push(reading);
    const content = !first || set.groups.length > 2 ? parseText(set) : '';
    if (isWellKnown && (first ?? content) && !present.has(obis)) {
      present.set(obis, first && isSound?.(set) !== false ? first : unreadable(set));
    }
    if (content !== '' && !strings.has(obis)) strings.set(obis, (rows[obis] = content));
  }
  record.meterId = findFirst(strings, IDS) ?? null;
  record.time = formatClock(findClock(strings), zone);
  record.values = collectValues([...present.values()]);
  deriveTotals(record, rows);
  if (record.values.energyImport === undefined) readPeriodZero(record, rows, ident);
  derivePower(record);
  if (isHeatMeter) {
    record.medium = 'heat';
    for (const code of HEAT_TOTALS) {
      const total = record.readings.find(({ obis }) => obis === code);
      if (total) Object.assign(record.values, totalIn(total, 'heat'));
    }
  }
  const subMeters = collectSubMeters(record.readings, rows);
  if (subMeters.length > 0) record.subMeters = subMeters;
  addWarnings(record, strings);
  return rows;
}
