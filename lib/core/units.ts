// IEC 62056-62, the enumeration of physical units.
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
  [27, 'W'],
  [28, 'VA'],
  [29, 'var'],
  [30, 'Wh'],
  [31, 'VAh'],
  [32, 'varh'],
  [33, 'A'],
  [34, 'C'],
  [35, 'V'],
  [38, 'Ω'],
  [44, 'Hz'],
  [52, 'K'],
  [56, '%'],
  [57, 'Ah'],
]);

/** Null for 0 and 255, which mean "none". A code not listed keeps its number, so that it is not taken for none. */
export function dlmsUnit(code: number): string | null {
  return DLMS_UNITS.get(code) ?? (code === 0 || code === 255 ? null : `unit ${code}`);
}

export type BaseUnit = 'Wh' | 'varh' | 'W' | 'var' | 'V' | 'A' | 'Hz';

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
  if (!unit?.toLowerCase().endsWith(base.toLowerCase())) return null;
  return PREFIX_EXPONENTS.get(unit.slice(0, -base.length)) ?? null;
}
