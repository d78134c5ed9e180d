// Works out which value of a data-notification has which OBIS code and scale.
import { formatObis } from '../../../core/obis';
import { dlmsUnit } from '../../../core/units';
import { isString, TAG, VALUE_ATTRIBUTE, type Item } from './axdr';
import { DATE_TIME_BYTES } from '../../clock';
import { POSITIONAL_LISTS, type Slot } from './positional-lists';
import type { Scale } from './profiles';

export interface Field {
  item: Item;
  obis: string | undefined;
  scale: Scale | undefined;
  role: Slot['role'];
}

export interface Layout {
  name: string;
  fields: Field[];
  /** Codes and scales come from our table and not from the telegram. */
  isAssumed?: boolean;
}

const PUSH_SETUP = { c: 25, d: 9 };

function field(item: Item, obis?: string, scale?: Scale, role?: Field['role']): Field {
  return { item, obis, scale, role };
}

function scaleIn({ tag, start, end }: Item, bytes: Buffer): Scale | undefined {
  if (tag !== TAG.scalerUnit) return undefined;
  return { exponent: ((bytes[start] ?? 0) << 24) >> 24, unit: dlmsUnit(bytes[end - 1] ?? 0) };
}

/** Group A is below 16, which tells a code from six characters of text. */
function codeIn(item: Item | undefined, bytes: Buffer): string | undefined {
  const isCode = item?.tag === TAG.octets && item.end - item.start === 6 && (bytes[item.start] ?? 0) < 16;
  return isCode ? formatObis(bytes, item.start) : undefined;
}

export function isDateTime(item: Item): boolean {
  return item.tag === TAG.dateTime || (item.tag === TAG.octets && item.end - item.start === DATE_TIME_BYTES);
}

/** Element 0 is an array of (class, code, attribute, index), whose entry n describes element n. */
function described(elements: Item[], bytes: Buffer): Layout | undefined {
  const descriptors = elements[0]?.items;
  if (!descriptors?.length) return undefined;
  if (!descriptors.every(({ items }) => items?.length === 4 && codeIn(items[1], bytes) !== undefined)) return undefined;
  // Entry 0 normally describes the array itself. With any other count, no code can be trusted.
  const surplus = descriptors.length - (elements.length - 1);
  const values = elements.slice(1);
  if (surplus !== 0 && surplus !== 1) return { name: 'unknown', fields: values.map((item) => field(item)) };
  const scales = new Map<string | undefined, Scale>();
  const fields = values.map((item, index) => {
    const [, code, attribute] = descriptors[index + surplus]?.items ?? [];
    const obis = codeIn(code, bytes);
    const scale = scaleIn(item, bytes);
    if (scale) scales.set(obis, scale);
    return field(item, attribute?.number === VALUE_ATTRIBUTE ? obis : undefined);
  });
  for (const entry of fields) entry.scale = entry.obis === undefined ? undefined : scales.get(entry.obis);
  return { name: 'described', fields };
}

function fits(item: Item | undefined, { type, prefix = '' }: Slot, bytes: Buffer): boolean {
  if (!item) return false;
  if (type === 'time') return isDateTime(item);
  if (type === 'text')
    return isString(item) && bytes.toString('latin1', item.start, item.start + prefix.length) === prefix;
  return type.split(' ').some((tag) => item.tag === parseInt(tag, 16));
}

function positional(elements: Item[], bytes: Buffer, context: string | undefined): Layout | undefined {
  // These lists are flat.
  if (elements.some(({ items }) => items)) return undefined;
  const list = POSITIONAL_LISTS.find(
    ({ name, slots, needsContext }) =>
      slots.length === elements.length &&
      (!needsContext || name === context) &&
      slots.every((slot, index) => fits(elements[index], slot, bytes)),
  );
  if (!list) return undefined;
  const fields = elements.map((item, index) => {
    const slot = list.slots[index];
    return field(item, slot?.obis, slot?.scale, slot?.role);
  });
  return { name: list.name, fields, isAssumed: true };
}

/** A code, then its value, then perhaps its scale; flat or in a structure for each. */
function collectLabelled(elements: Item[], bytes: Buffer, fields: Field[]): void {
  let pendingCode: string | undefined;
  let last: Field | undefined;
  for (const item of elements) {
    const scale = scaleIn(item, bytes);
    if (scale) {
      if (last) last.scale = scale;
      last = undefined;
    } else if (item.items) {
      collectLabelled(item.items, bytes, fields);
      last = pendingCode = undefined;
    } else {
      const code = codeIn(item, bytes);
      if (code === undefined) fields.push((last = field(item, pendingCode)));
      else last = undefined;
      // The name of the push object is a value, and labels nothing.
      pendingCode = bytes[item.start + 2] === PUSH_SETUP.c && bytes[item.start + 3] === PUSH_SETUP.d ? undefined : code;
    }
  }
}

function labelled(elements: Item[], bytes: Buffer): Layout {
  const fields: Field[] = [];
  collectLabelled(elements, bytes, fields);
  if (!fields.some(({ obis, item }) => obis !== undefined && item.number !== undefined)) {
    return { name: 'unknown', fields };
  }
  if (elements.at(-1)?.items?.[0]?.tag === TAG.attribute) return { name: 'attributes', fields };
  // Netz NÖ ends its list with the meter number, without a code.
  const last = fields.at(-1);
  if (last && last.obis === undefined && isString(last.item)) last.role = 'serial';
  return { name: 'labelled', fields };
}

/** `context` is the name of the list that the header, or the stream so far, leads one to expect. */
export function detectLayout(root: Item, bytes: Buffer, context: string | undefined): Layout {
  const elements = root.items ?? [root];
  return described(elements, bytes) ?? positional(elements, bytes, context) ?? labelled(elements, bytes);
}
