// From a frame's records to readings and values.
import type { Finding } from '../../../core/findings';
import { createReading, collectValues } from '../../../core/readings';
import type { Reading } from '../../../core/record';
import type { Clock } from '../../clock';
import { clockIn, labelIn, numberIn } from './codings';
import type { MediumGroup } from './media';
import type { RecordHeader } from './record-header';
import type { DataRecord, Records } from './records';
import { createRegister, isPresentValue, findRegister } from './registers';
import { resolveConflicts, type Candidate, type ValuePermit } from './conflicts';

/** A reading without a code says by its header what it is. Parts that are 0 are left out. */
type UnnamedReading = Reading &
  Partial<Pick<RecordHeader, 'storage' | 'tariff' | 'subunit' | 'function'>> & { header: string };

export interface Content {
  readings: Reading[];
  values: Record<string, number>;
  /** Everything that is no number, by its header. */
  strings: Record<string, string>;
  clock: Clock | null;
  warnings: Finding[];
}

export interface Naming {
  mediumGroup: MediumGroup;
  isAmis: boolean;
  mayGive?: ValuePermit;
}

/** An AMIS meter sends its integers unsigned, except for this one of its own. */
const AMIS_BALANCE = { header: '0483ff04', register: createRegister('1-0:1.128.0*255', false) };

/** What one Wh or W is in the other units that heat meters use. The calorie is that of the steam tables. */
const IN_ONE_WATT_HOUR = new Map([
  ['J', 3600],
  ['J/h', 3600],
  ['cal', 3600 / 4.1868],
]);

function toReading({ record: { header }, register }: Candidate, exact: string): Reading {
  const { unit, hex, storage, tariff, subunit } = header;
  if (register?.obis) return createReading(register.obis, exact, unit, register.name);
  const reading: UnnamedReading = {
    obis: null,
    name: register?.name ?? null,
    exact,
    value: Number(exact),
    unit,
    header: hex,
  };
  if (storage > 0) reading.storage = storage;
  if (tariff > 0) reading.tariff = tariff;
  if (subunit > 0) reading.subunit = subunit;
  if (header.function) reading.function = header.function;
  return reading;
}

function addString({ strings }: Content, header: string, text: string): void {
  let key = header;
  for (let count = 2; strings[key] !== undefined; count++) key = `${header}#${count}`;
  strings[key] = text;
}

/** The text of a record that holds no measured number; undefined for one that does. */
function textIn(bytes: Buffer, record: DataRecord, content: Content): string | null | undefined {
  const { header } = record;
  if (header.quantity === 'label' || record.encoding === 'text') return labelIn(bytes, record);
  if (header.quantity !== 'date' && header.quantity !== 'dateTime') return undefined;
  const clock = header.isVoid ? null : clockIn(bytes, record);
  const hasTime = record.end - record.start > 2;
  if (hasTime && isPresentValue(header) && header.tariff === 0 && header.variants.length === 0) content.clock ??= clock;
  return clock && (hasTime ? clock.local : clock.local.slice(0, 10));
}

function readCandidate(bytes: Buffer, record: DataRecord, { mediumGroup, isAmis }: Naming): Candidate {
  const { header } = record;
  const standard = findRegister(header, mediumGroup);
  const register = isAmis && header.hex === AMIS_BALANCE.header ? AMIS_BALANCE.register : standard;
  const exact = header.isVoid ? null : numberIn(bytes, record, header.exponent, header.quantity !== 'count');
  // Read as signed first, so that the invalid mark is seen in an AMIS frame too.
  const isUnsigned = isAmis && standard !== null && exact !== null;
  return { record, register, exact: isUnsigned ? numberIn(bytes, record, header.exponent, false) : exact };
}

export function readContent({ bytes, records, makerData }: Records, naming: Naming): Content {
  const content: Content = { readings: [], values: {}, strings: {}, clock: null, warnings: [] };
  const candidates: Candidate[] = [];
  for (const record of records) {
    const text = textIn(bytes, record, content);
    const candidate = text === undefined ? readCandidate(bytes, record, naming) : undefined;
    if (candidate) candidates.push(candidate);
    if (typeof candidate?.exact !== 'string')
      addString(content, record.header.hex, text ?? bytes.toString('hex', record.start, record.end));
  }
  if (makerData?.length) content.strings['0f'] = makerData.toString('hex');
  content.warnings = resolveConflicts(candidates, naming.mayGive);
  for (const candidate of candidates)
    if (candidate.exact !== null) content.readings.push(toReading(candidate, candidate.exact));
  content.values = collectValues(content.readings);
  for (const { name, unit, value } of content.readings) {
    const divisor = name && IN_ONE_WATT_HOUR.get(unit ?? '');
    if (name && divisor) content.values[name] = value / divisor;
  }
  if (candidates.some(({ record, register }) => !record.header.isUnderstood && !register)) {
    const message = "Some data records are the maker's own, or not known. They come out with their header and no code.";
    content.warnings.push({ code: 'unknown-list', message });
  }
  if (Object.keys(content.values).length === 0) {
    const cause =
      naming.mediumGroup.medium === 'other'
        ? 'Neither its device type nor its records say that the meter counts electricity, gas, water or heat'
        : 'No record of this telegram is a present total or power';
    const message = `${cause}, so it has readings but no values.`;
    content.warnings.push({ code: 'no-present-value', message });
  }
  return content;
}
