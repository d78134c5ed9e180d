// A DLMS data-notification: 0F | invoke id (4) | time | one value
import { textOrHex } from '../../core/bytes';
import { parseDecimal, scaleInteger, shiftDecimal } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import { createReading } from '../../core/readings';
import type { Reading } from '../../core/record';
import { AxdrReader, isString, malformed, TAG, type Item } from './axdr';
import { emptyBody, type Body } from '../body';
import { DATE_TIME_BYTES, readDateTime } from '../clock';
import { isDateTime, layoutOf, type Field, type Layout } from './layouts';
import { assumedScale, type Profile, type Scale } from './profiles';

export const DATA_NOTIFICATION = 0x0f;
const TIME_AT = 5;
const MAIN_CLOCK = '0-0:1.0.0*255';
const CLOCK_CODE = /^0-\d+:1\.0\.0\*/;

/** Where the header's time begins and ends; null if these are not the first bytes of a notification. */
export function headerOf(plaintext: Buffer): { timeAt: number; end: number } | null {
  if (plaintext[0] !== DATA_NOTIFICATION) return null;
  // Kaifa in Norway puts a type tag before the time.
  const lengthAt = plaintext[TIME_AT] === TAG.octets ? TIME_AT + 1 : TIME_AT;
  const length = plaintext[lengthAt];
  if ((length !== 0 && length !== DATE_TIME_BYTES) || lengthAt + length >= plaintext.length) return null;
  return { timeAt: lengthAt + 1, end: lengthAt + 1 + length };
}

function readingOf(number: NonNullable<Item['number']>, obis: string | null, scale: Scale | undefined): Reading {
  const exponent = scale?.exponent ?? 0;
  const exact =
    typeof number === 'string' ? shiftDecimal(parseDecimal(number) ?? '0', exponent) : scaleInteger(number, exponent);
  // A raw integer gets no name, so that it cannot pass for a scaled value.
  return scale ? createReading(obis, exact, scale.unit) : createReading(obis, exact, null, null);
}

function addText(body: Body, { item, obis, role }: Field, index: number, plaintext: Buffer): void {
  if (body.clock && obis === MAIN_CLOCK) return;
  const clock = isDateTime(item) ? readDateTime(plaintext, item.start) : null;
  // Twelve characters of text never read as a date, since their month would be 32 or more.
  if (clock && (obis === undefined || CLOCK_CODE.test(obis))) body.clock ??= clock;
  else if (clock ?? isString(item)) {
    const text = clock?.local ?? textOrHex(plaintext, item.start, item.end);
    // A serial that is no text would give the readings a made-up meter id.
    if (role === 'serial' && text.length === item.end - item.start) body.serial = text;
    else if (text !== '') body.strings[obis ?? `#${index}`] = text;
  }
}

function scaleWarnings(layout: Layout, unscaled: number, assumed: number, profile?: Profile): Finding[] {
  const warnings: Finding[] = [];
  if (layout.name === 'unknown') {
    const message =
      'The telegram names none of its values and fits no known list. The readings are raw, in the order sent; ' +
      "the grid operator's description says what each one is.";
    return [{ code: 'unknown-list', message }];
  }
  if (assumed > 0 || layout.isAssumed) {
    const source = layout.isAssumed ? `the ${layout.name} list, which it looks like` : `profile ${profile?.name ?? ''}`;
    const message = `The telegram states no scales; they are assumed from ${source}. Compare once with the display.`;
    warnings.push({ code: 'scale-assumed', message });
  }
  if (unscaled > 0) {
    const message = 'The telegram states no scales, so the readings are raw integers. Pick the meter under "profile".';
    warnings.push({ code: 'scale-unknown', message });
  }
  return warnings;
}

export function readNotification(plaintext: Buffer, profile: Profile | undefined): Body {
  const header = headerOf(plaintext);
  if (!header) throw malformed('it is no data-notification');
  const reader = new AxdrReader(plaintext, header.end);
  const root = reader.item();
  if (reader.at !== plaintext.length) throw malformed('bytes follow its value');
  const layout = layoutOf(root, plaintext);
  const body = emptyBody(layout.name);
  if (header.end > header.timeAt) body.clock = readDateTime(plaintext, header.timeAt);
  let unscaled = 0;
  let assumed = 0;
  layout.fields.forEach((field, index) => {
    const { item, obis, role } = field;
    if (item.number === undefined) addText(body, field, index, plaintext);
    else if (role === 'unknown-scale') body.strings[`#${index}`] = String(item.number);
    else {
      const scale = field.scale ?? (profile && obis !== undefined ? assumedScale(obis, profile) : undefined);
      if (scale && !field.scale) assumed++;
      if (!scale && !profile && obis?.startsWith('1-')) unscaled++;
      body.readings.push(readingOf(item.number, obis ?? null, scale));
    }
  });
  body.warnings = scaleWarnings(layout, unscaled, assumed, profile);
  return body;
}
