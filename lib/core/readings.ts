import { toFloat, scaleInteger, shiftDecimal, subtractDecimals } from './decimal';
import { findMeaning, VALUE_UNITS, type ValueName } from './obis';
import type { Reading } from './record';
import { exponentTo } from './units';

export function findValueName(obis: string | null): ValueName | null {
  const meaning = findMeaning(obis);
  return meaning && !meaning.direction ? meaning.name : null;
}

/** The name follows from a decimal OBIS code; a format that knows better passes its own. */
export function createReading(
  obis: string | null,
  exact: string,
  unit: string | null,
  name: ValueName | null = findValueName(obis),
): Reading {
  return { obis, name, exact, value: Number(exact), unit };
}

/** Likewise for `raw` × 10^`exponent`. */
export function scaledReading(
  obis: string | null,
  raw: number | bigint,
  exponent: number,
  unit: string | null,
): Reading {
  const exact = scaleInteger(raw, exponent);
  return { obis, name: findValueName(obis), exact, value: toFloat(raw, exponent, exact), unit };
}

const BASE_UNITS = new Map(Object.entries(VALUE_UNITS));

/** The power of ten from the reading's unit to the one that `name` has in `values`; null if they do not fit. */
function exponentFor(name: ValueName, { unit, value }: Reading): number | null {
  const base = BASE_UNITS.get(name) ?? null;
  if (base !== null) return unit === base ? 0 : exponentTo(base, unit);
  // A power factor outside -1..1 is a raw integer whose scale the meter did not state.
  return unit === null && Math.abs(value) <= 1 ? 0 : null;
}

type Directions = Partial<Record<'import' | 'export', string | null>>;

function netValue({ import: inward, export: outward = '0' }: Directions): number | null {
  // No export says nothing about the import.
  if (inward === null || outward === null || (inward === undefined && outward === '0')) return null;
  return Number(outward === '0' ? inward : subtractDecimals(inward ?? '0', outward));
}

/**
 * The well-known values, the latest of each. A reading whose unit does not fit its name is left out. Where a meter has
 * one register for each direction and no signed one, the value is import less export.
 */
export function collectValues(readings: readonly Reading[]): Record<string, number> {
  const values: Record<string, number> = {};
  let split: Map<ValueName, Directions> | undefined;
  for (const reading of readings) {
    if (reading.name !== null) {
      const exponent = exponentFor(reading.name as ValueName, reading);
      if (exponent !== null)
        values[reading.name] = exponent && reading.value ? Number(`${reading.exact}e${exponent}`) : reading.value;
      continue;
    }
    const meaning = findMeaning(reading.obis);
    if (!meaning?.direction) continue;
    const exponent = exponentFor(meaning.name, reading);
    split ??= new Map();
    const directions = split.get(meaning.name) ?? {};
    if (exponent === null) directions[meaning.direction] = null;
    else directions[meaning.direction] = exponent ? shiftDecimal(reading.exact, exponent) : reading.exact;
    split.set(meaning.name, directions);
  }
  split?.forEach((directions, name) => {
    const net = netValue(directions);
    if (net !== null) values[name] ??= net;
  });
  return values;
}
