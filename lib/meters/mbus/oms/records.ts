// Splits M-Bus application data into records (EN 13757-3), each a header and its data.
import { headerAt, notRecords, type RecordHeader } from './record-header';

export type Encoding = 'none' | 'integer' | 'float' | 'bcd' | 'negativeBcd' | 'text';

/** Where a value lies in the application data. */
export interface Field {
  encoding: Encoding;
  start: number;
  end: number;
}

export interface DataRecord extends Field {
  header: RecordHeader;
}

export interface Records {
  bytes: Buffer;
  records: DataRecord[];
  /** What follows the records in the maker's own format. */
  makerData?: Buffer;
  /** The meter has a further frame for this readout. */
  hasMore: boolean;
}

export const FILLER = 0x2f;
const MAKER_DATA = 0x0f;
const MAKER_DATA_AND_MORE = 0x1f;
const VARIABLE = 0x0d;

type Form = readonly [Encoding, width: number];

/** By the DIF's low half. */
const FIXED_FORMS: (Form | undefined)[] = [
  ['none', 0],
  ['integer', 1],
  ['integer', 2],
  ['integer', 3],
  ['integer', 4],
  ['float', 4],
  ['integer', 6],
  ['integer', 8],
  ['none', 0],
  ['bcd', 1],
  ['bcd', 2],
  ['bcd', 3],
  ['bcd', 4],
  undefined,
  ['bcd', 6],
];

/** By the first data byte: the last that the row holds for, and the form. */
const VARIABLE_FORMS: [last: number, (byte: number) => Form][] = [
  [0xbf, (byte) => ['text', byte]],
  [0xcf, (byte) => ['bcd', byte & 0x0f]],
  [0xdf, (byte) => ['negativeBcd', byte & 0x0f]],
  [0xef, (byte) => ['integer', byte & 0x0f]],
  [0xf4, (byte) => ['integer', 16 + 4 * (byte & 0x0f)]],
  [0xf6, (byte) => ['integer', byte === 0xf5 ? 48 : 64]],
];

function variableForm(byte = 0xff): Form | undefined {
  return VARIABLE_FORMS.find(([last]) => byte <= last)?.[1](byte);
}

/** The record whose data begins at `at`. */
export function recordAt(bytes: Buffer, at: number, header: RecordHeader): DataRecord {
  const isVariable = header.coding === VARIABLE;
  const form = isVariable ? variableForm(bytes[at]) : FIXED_FORMS[header.coding];
  const start = isVariable ? at + 1 : at;
  if (!form || start + form[1] > bytes.length) throw notRecords();
  return { header, encoding: form[0], start, end: start + form[1] };
}

export function splitRecords(bytes: Buffer): Records {
  const records: DataRecord[] = [];
  for (let at = 0, dif; (dif = bytes[at]) !== undefined;) {
    if (dif === MAKER_DATA || dif === MAKER_DATA_AND_MORE)
      return { bytes, records, makerData: bytes.subarray(at + 1), hasMore: dif === MAKER_DATA_AND_MORE };
    if (dif === FILLER) {
      at++;
      continue;
    }
    const header = headerAt(bytes, at);
    const record = recordAt(bytes, at + header.hex.length / 2, header);
    records.push(record);
    at = record.end;
  }
  return { bytes, records, hasMore: false };
}
