import { shiftDecimal } from './decimal';

// IEC 62056-62, the enumeration of physical units.
export const WATT = 27;
export const WATT_HOUR = 30;
export const VAR_HOUR = 32;
export const AMPERE = 33;
export const VOLT = 35;
export const HERTZ = 44;

const DLMS_UNITS = new Map<number, string>([
  [1, 'a'],
  [2, 'mo'],
  [3, 'wk'],
  [4, 'd'],
  [5, 'h'],
  [6, 'min'],
  [7, 's'],
  [8, '°'],
  [9, '°C'],
  [13, 'm³'],
  [14, 'm³'],
  [15, 'm³/h'],
  [16, 'm³/h'],
  [19, 'l'],
  [20, 'kg'],
  [23, 'Pa'],
  [24, 'bar'],
  [25, 'J'],
  [WATT, 'W'],
  [28, 'VA'],
  [29, 'var'],
  [WATT_HOUR, 'Wh'],
  [31, 'VAh'],
  [VAR_HOUR, 'varh'],
  [AMPERE, 'A'],
  [34, 'C'],
  [VOLT, 'V'],
  [38, 'Ω'],
  [HERTZ, 'Hz'],
  [52, 'K'],
  [56, '%'],
  [57, 'Ah'],
]);
/** An array is quicker to look into, and every reading asks. */
const UNITS_BY_CODE = Array.from({ length: 256 }, (_, code) => DLMS_UNITS.get(code));

/** Null for 0 and 255, which mean "none". A code not listed keeps its number, so that it is not taken for none. */
export function dlmsUnit(code: number): string | null {
  return UNITS_BY_CODE[code] ?? (code === 0 || code === 255 ? null : `unit ${code}`);
}

export type BaseUnit = 'Wh' | 'varh' | 'W' | 'VA' | 'var' | 'V' | 'A' | 'Hz' | 'm³';

const PREFIX_EXPONENTS = new Map([
  ['', 0],
  ['k', 3],
  ['K', 3],
  ['M', 6],
  ['m', -3],
]);

/** The power of ten that turns `unit` into `base`; null if it measures something else. Meters vary the case. */
export function exponentTo(base: BaseUnit, unit: string | null): number | null {
  if (unit === base) return 0;
  if (unit?.length === base.length + 1 && unit.endsWith(base)) return PREFIX_EXPONENTS.get(unit.charAt(0)) ?? null;
  if (!unit?.toLowerCase().endsWith(base.toLowerCase())) return null;
  return PREFIX_EXPONENTS.get(unit.slice(0, -base.length)) ?? null;
}

/** An exact value in Wh; null if `unit` is not one of active energy. */
export function inWh(exact: string, unit: string | null): string | null {
  const exponent = exponentTo('Wh', unit);
  return exponent === null ? null : shiftDecimal(exact, exponent);
}
