// A value as meters write it: padded with zeros or blanks, perhaps signed, perhaps with a unit.
import { BoundedMap } from '../../core/bounded-map';
import { toFloat } from '../../core/decimal';
import type { Reading } from '../../core/record';
import type { Code } from './codes';

const SPACE = 0x20;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const LONGEST = 48;
/** Any unit after a star, or a usual one without. */
const SUFFIX = /^ *(?:(?:\* *([A-Za-z°%][^*& ]*)|([kM]?(?:Wh?|varh?|VArh?)|V|A|Hz|m3|GJ)) *)?$/;

const units = new BoundedMap<string, string | null>(256);

/** Null for none, and undefined if the suffix makes the value no number. */
function unitIn(suffix: string): string | null | undefined {
  // Most values have one of these, and comparing is quicker than a look-up.
  if (suffix === '*kWh') return 'kWh';
  if (suffix === '*kW') return 'kW';
  let unit = units.get(suffix);
  if (unit !== undefined) return unit;
  const match = SUFFIX.exec(suffix);
  if (match) units.set(suffix, (unit = match[1] ?? match[2] ?? null));
  return unit;
}

export function parseReading(text: string, { obis, name, isQuantity }: Code): Reading | null {
  if (text.length > LONGEST || !(isQuantity || text.includes('*'))) return null;
  let at = 0;
  while (text.charCodeAt(at) === SPACE) at++;
  const sign = text.charCodeAt(at);
  if (sign === PLUS || sign === MINUS) at++;
  while (text.charCodeAt(at) === SPACE) at++;
  // The digits from `start` to `end` are the number without its padding.
  let start = at;
  let end = at;
  let point = -1;
  let digits = 0;
  for (; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit === POINT - ZERO && point < 0) point = at;
    else if (digit < 0 || digit > 9) break;
    else {
      if (point < 0 && digits === 0) start = at;
      if (point < 0 || digit > 0) end = at + 1;
      digits = 10 * digits + digit;
    }
  }
  const unit = end > start && point !== start ? unitIn(text.slice(at)) : undefined;
  if (unit === undefined) return null;
  const isNegative = sign === MINUS && digits > 0;
  const exact = isNegative ? `-${text.slice(start, end)}` : text.slice(start, end);
  return {
    obis,
    name,
    exact,
    value: toFloat(isNegative ? -digits : digits, point < 0 ? 0 : point + 1 - at, exact),
    unit,
  };
}
