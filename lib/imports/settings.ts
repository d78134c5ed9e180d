// What the user says where a file does not tell.
import { SetupError } from '../core/findings';
import { isArray, isBlank } from '../core/objects';
import type { Medium } from '../core/record';
import { requireChoice, asText } from '../core/settings';
import { parseUnit, REGISTER_NAMES, type RegisterName, type Unit } from './history/units';

export const IMPORT_FIELDS = [
  'meterId',
  'column',
  'value',
  'unit',
  'medium',
  'kind',
  'dateOrder',
  'decimalMark',
  'series',
  'currency',
  'area',
] as const;

/** A meter's totals, or the amounts of intervals that begin or end at the row's time. */
export const ROW_KINDS = ['totals', 'amounts-from', 'amounts-until'] as const;
export type RowKind = (typeof ROW_KINDS)[number];

export interface ImportSettings {
  /** One label, or several with commas between them. */
  column: string;
  /** One for each column, or one for their sum. */
  values: RegisterName[];
  unit?: Unit;
  medium?: Medium;
  kind?: RowKind;
  dateOrder?: 'dmy' | 'mdy';
  decimalMark?: '.' | ',';
  currency: string;
  area: string;
}

function optionalChoice<Choice extends string>(
  name: string,
  value: unknown,
  choices: readonly [Choice, ...Choice[]],
): Choice | undefined {
  return isBlank(value) ? undefined : requireChoice(name, asText(value).toLowerCase(), choices, undefined);
}

function joinList(value: unknown): string {
  if (isArray(value)) return value.map(joinList).join(',');
  return typeof value === 'number' ? String(value) : asText(value);
}

function parseRegisterName(text: string): RegisterName {
  const name = REGISTER_NAMES.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
  if (!name) throw new SetupError('bad-setting', `value must be one of ${REGISTER_NAMES.join(', ')}.`);
  return name;
}

export function parseImportSettings(given: Record<string, unknown>): ImportSettings {
  const unit = parseUnit(asText(given.unit));
  if (!unit && !isBlank(given.unit))
    throw new SetupError('bad-setting', 'unit must be one of Wh, kWh, MWh, GJ, m³, l, or W or kW for mean power.');
  const currency = asText(given.currency).toUpperCase() || 'EUR';
  if (!/^[A-Z]{3}$/.test(currency))
    throw new SetupError('bad-setting', 'currency must be a code of three letters, such as EUR.');
  return {
    column: joinList(given.column),
    values: joinList(given.value).split(',').filter(Boolean).map(parseRegisterName),
    unit,
    medium: optionalChoice('medium', given.medium, ['electricity', 'gas', 'water', 'heat', 'cooling', 'other']),
    kind: optionalChoice('kind', given.kind, ROW_KINDS),
    dateOrder: optionalChoice('dateOrder', given.dateOrder, ['dmy', 'mdy']),
    decimalMark: optionalChoice('decimalMark', given.decimalMark, ['.', ',']),
    currency,
    area: joinList(given.area),
  };
}
