// A DLMS data-notification: 0F | invoke id (4) | time | one value
import { textOrHex } from '../../../core/bytes';
import type { MeterRecord } from '../../../core/record';
import type { TimeZone } from '../../../core/time-zone';
import { DATE_TIME_BYTES, formatClock, readDateTime, type Clock } from '../../clock';
import { AxdrReader, isString, malformed, TAG, type Item } from './axdr';
import { isDateTime, detectLayout, type Field } from './layouts';
import { readNumbers } from './numbers';
import { findMaker, type Profile } from './profiles';

export const DATA_NOTIFICATION = 0x0f;
const TIME_AT = 5;
const MAIN_CLOCK = '0-0:1.0.0*255';
const CLOCK_CODE = /^0-\d+:1\.0\.0\*/;

/** Where the header's time begins and ends; null if these are not the first bytes of a notification. */
export function readHeader(plaintext: Buffer): { timeAt: number; end: number } | null {
  if (plaintext[0] !== DATA_NOTIFICATION) return null;
  // Kaifa in Norway puts a type tag before the time.
  const lengthAt = plaintext[TIME_AT] === TAG.octets ? TIME_AT + 1 : TIME_AT;
  const length = plaintext[lengthAt];
  if ((length !== 0 && length !== DATE_TIME_BYTES) || lengthAt + length >= plaintext.length) return null;
  return { timeAt: lengthAt + 1, end: lengthAt + 1 + length };
}

/** What a list holds besides its numbers. */
interface Texts {
  clock: Clock | null;
  /** The serial number, where it comes without an OBIS code. */
  serial: string | null;
  /** By OBIS code, or by `#index` where there is none. */
  strings: Record<string, string>;
}

const isPadding = (byte: number | undefined): boolean => byte === 0 || byte === 0x20 || byte === 0xff;
/** Something shorter, once its padding is off, is more likely a status than a text. */
const SHORTEST_PADDED = 4;

/** Null if the bytes are no text. */
function unpadded(bytes: Buffer, { start, end }: Item): string | null {
  let from = start;
  let to = end;
  while (to > from && isPadding(bytes[to - 1])) to--;
  while (from < to && isPadding(bytes[from])) from++;
  if (to === from && end - start > SHORTEST_PADDED) return '';
  if (to - from < SHORTEST_PADDED) {
    from = start;
    to = end;
  }
  const text = textOrHex(bytes, from, to);
  return text.length === to - from ? text : null;
}

function addText(texts: Texts, { item, obis, role }: Field, index: number, plaintext: Buffer): void {
  if (texts.clock && obis === MAIN_CLOCK) return;
  const clock = isDateTime(item) ? readDateTime(plaintext, item.start) : null;
  // Twelve characters of text never read as a date, since their month would be 32 or more.
  if (clock && (obis === undefined || CLOCK_CODE.test(obis))) texts.clock ??= clock;
  else if (clock ?? isString(item)) {
    const text = clock?.local ?? unpadded(plaintext, item);
    // A serial that is no text would give the readings a made-up meter id.
    if (role === 'serial' && text) texts.serial = text;
    else if (text !== '') texts.strings[obis ?? `#${index}`] = text ?? plaintext.toString('hex', item.start, item.end);
  }
}

function findMeterId({ strings, serial }: Texts): string | null {
  return (
    strings['0-0:96.1.0*255'] ??
    strings['1-0:96.1.0*255'] ??
    strings['0-0:42.0.0*255'] ??
    serial ??
    strings['1-1:0.0.5*255'] ??
    strings['1-0:0.0.0*255'] ??
    strings['0-0:96.1.1*255'] ??
    null
  );
}

export interface ListSettings {
  profile: Profile | undefined;
  timeZone: TimeZone | undefined;
}

/** Fills the record. `lastLayout` is that of the list before, on the same stream. */
export function readNotification(
  record: MeterRecord,
  plaintext: Buffer,
  { profile, timeZone }: ListSettings,
  lastLayout: string | undefined,
): { layout: string; strings: Record<string, string> } {
  const header = readHeader(plaintext);
  if (!header) throw malformed('it is no data-notification');
  const reader = new AxdrReader(plaintext, header.end);
  const root = reader.item();
  if (reader.at !== plaintext.length) throw malformed('bytes follow its value');
  const layout = detectLayout(root, plaintext, plaintext[TIME_AT] === TAG.octets ? 'kaifa-norway' : lastLayout);
  const headerClock = header.end > header.timeAt ? readDateTime(plaintext, header.timeAt) : null;
  const texts: Texts = { clock: headerClock, serial: null, strings: {} };
  layout.fields.forEach((field, index) => {
    if (field.item.number === undefined) addText(texts, field, index, plaintext);
    else if (field.role === 'unknown-scale') texts.strings[`#${index}`] = String(field.item.number);
  });
  const { clock, strings } = texts;
  const maker = findMaker(layout.name, strings);
  const { readings, values, warnings } = readNumbers(layout, profile, maker?.profile);
  record.readings = readings;
  record.values = values;
  for (const warning of warnings) record.warnings.push(warning);
  record.meterId = findMeterId(texts);
  record.time = formatClock(clock && (maker?.mendClock?.(clock) ?? clock), timeZone, record.warnings);
  return { layout: layout.name, strings };
}
