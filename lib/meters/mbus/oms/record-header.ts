// A data record's header: DIF [DIFE…] VIF [VIFE…]. The top bit of each byte says that another follows.
import { BoundedMap } from '../../../core/bounded-map';
import { DataError } from '../../../core/findings';
import { intern } from '../../../core/obis';
import { EFFECTS, FURTHER_EFFECTS, FURTHER_TABLES, MAIN_TABLE, type Measure, type Variant } from './quantities';

export interface RecordHeader extends Measure {
  hex: string;
  /** The DIF's low half. */
  coding: number;
  /** 0 is the present value, the others are stored ones. */
  storage: number;
  tariff: number;
  subunit: number;
  /** Undefined for the value itself. */
  function: 'maximum' | 'minimum' | 'during-error' | undefined;
  variants: Variant[];
  isVoid: boolean;
  /** Every code in it is known, and none is the maker's own. */
  isUnderstood: boolean;
}

const EXTENSION = 0x80;
const CODE = 0x7f;
const MOST_EXTENSIONS = 10;
const TEXT_UNIT = 0x7c;
const FURTHER_EFFECT = 0xfc;
const MAKERS_OWN = 0x7f;
const FUNCTIONS = [undefined, 'maximum', 'minimum', 'during-error'] as const;
const RAW_NUMBER: Measure = { quantity: 'other', unit: null, exponent: 0 };

export function notRecords(): DataError {
  return new DataError(
    'oms-malformed',
    "The data does not end where its records do. It is damaged, or in the maker's own format.",
  );
}

/** Where the extensions end that `opener` announces from `start` on. */
function skipExtensions(bytes: Buffer, opener: number, start: number): number {
  let at = start;
  for (let byte = opener; byte & EXTENSION; byte = bytes[at++] ?? 0)
    if (at - start === MOST_EXTENSIONS) throw notRecords();
  return at;
}

const vifPlace = (bytes: Buffer, start: number): number => skipExtensions(bytes, bytes[start] ?? 0, start + 1);

/** A unit in words stands between the VIF and its extensions. */
function vifesPlace(bytes: Buffer, vifAt: number): number {
  return vifAt + (((bytes[vifAt] ?? 0) & CODE) === TEXT_UNIT ? 2 + (bytes[vifAt + 1] ?? 0) : 1);
}

export function backwardsText(bytes: Buffer, start: number, end: number): Buffer {
  return Buffer.from(bytes.subarray(start, end)).reverse();
}

function readDif(bytes: Buffer): Pick<RecordHeader, 'coding' | 'storage' | 'tariff' | 'subunit' | 'function'> {
  const dif = bytes.readUInt8(0);
  let storage = (dif >> 6) & 1;
  let tariff = 0;
  let subunit = 0;
  bytes.subarray(1).forEach((dife, index) => {
    storage += (dife & 0x0f) * 2 ** (1 + 4 * index);
    tariff += ((dife >> 4) & 3) << (2 * index);
    subunit += ((dife >> 6) & 1) << index;
  });
  return { coding: dif & 0x0f, storage, tariff, subunit, function: FUNCTIONS[(dif >> 4) & 3] };
}

function findMeasure(bytes: Buffer, vifAt: number, vifes: number[]): Measure | undefined {
  const vif = bytes.readUInt8(vifAt);
  const table = FURTHER_TABLES.get(vif);
  if (table) return table.get((vifes.shift() ?? 0) & CODE);
  if ((vif & CODE) !== TEXT_UNIT) return MAIN_TABLE.get(vif & CODE);
  return { ...RAW_NUMBER, unit: backwardsText(bytes, vifAt + 2, vifesPlace(bytes, vifAt)).toString('latin1') };
}

function interpret(bytes: Buffer): RecordHeader {
  const vifAt = vifPlace(bytes, 0);
  const vifes = [...bytes.subarray(vifesPlace(bytes, vifAt))];
  const measure = findMeasure(bytes, vifAt, vifes);
  const header: RecordHeader = {
    // It is the key of a record's text in `details.strings`.
    hex: intern(bytes.toString('hex')),
    ...readDif(bytes.subarray(0, vifAt)),
    ...(measure ?? RAW_NUMBER),
    variants: [],
    isVoid: false,
    isUnderstood: measure !== undefined,
  };
  for (let vife; measure && (vife = vifes.shift()) !== undefined;) {
    if ((vife & CODE) === MAKERS_OWN) return { ...header, isUnderstood: false };
    const effect =
      vife === FURTHER_EFFECT ? FURTHER_EFFECTS.get((vifes.shift() ?? 0) & CODE) : EFFECTS.get(vife & CODE);
    if (!effect) return { ...header, ...RAW_NUMBER, isUnderstood: false };
    header.exponent += effect.exponent ?? 0;
    header.isVoid ||= effect.isVoid === true;
    if (effect.variant) header.variants.push(effect.variant);
  }
  return header;
}

/** Meters repeat their headers, so each is interpreted once. */
const known = new BoundedMap<number | string, RecordHeader>(4096);

/** The header at `start`, whose length is half that of its `hex`. */
export function headerAt(bytes: Buffer, start: number): RecordHeader {
  const vifAt = vifPlace(bytes, start);
  const end = skipExtensions(bytes, bytes[vifAt] ?? 0, vifesPlace(bytes, vifAt));
  if (end > bytes.length) throw notRecords();
  let key: number | string = end - start;
  if (key > 6) key = bytes.toString('hex', start, end);
  else for (let at = start; at < end; at++) key = key * 256 + (bytes[at] ?? 0);
  let header = known.get(key);
  if (!header) known.set(key, (header = interpret(bytes.subarray(start, end))));
  return header;
}
