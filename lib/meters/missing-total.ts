// A record that has readings of energy or volume but no total says why, whatever its family.
import type { MeterRecord, Reading } from '../core/record';
import { mayLackTotal } from './tariffs';

const ENERGY_UNIT = /^[kMG]?(?:Wh|J|cal)$/i;
const ACTIVE_ENERGY = /^1-\d+:(?:1|2|15|16)\.8\./;
/** Warnings of a family's reader that have said it already. */
const EXPLANATIONS = ['scale-unknown', 'scale-implausible', 'no-present-value', 'value-withheld'];

/** The first that fits the code of any such reading is given. */
const CAUSES: [code: RegExp, cause: string][] = [
  [/^1-[01]:[12]\.8\.0\*255/, 'the unit of its total is missing or not known'],
  [/^1-[01]:[12]\.8\.\d+\*255/, 'it has only tariffs, which are not added up since some may be missing or unreadable'],
  [/:1[56]\.8\./, 'it counts import and export in one register'],
  [/\*(?!255)\d+$/, 'it has only past periods'],
];
const OTHER_CAUSE = 'none of its registers is known to be the present total of the whole meter';

/** The readings that would make a user expect a total which is not there. */
function findUntotalled({ values, readings, subMeters }: MeterRecord): Reading[] {
  const having = (groups: string): Reading[] => readings.filter(({ obis }) => obis?.includes(groups));
  if (values.energyImport !== undefined) return having(':2.8.');
  if (values.energyExport !== undefined) return having(':1.8.');
  return readings.filter(
    ({ obis, unit }) =>
      ACTIVE_ENERGY.test(obis ?? '') ||
      (!subMeters && (ENERGY_UNIT.test(unit ?? '') || (values.volume === undefined && /^m[3³]$/.test(unit ?? '')))),
  );
}

export function explainMissingTotal(record: MeterRecord): MeterRecord {
  const { values, medium, warnings, reason } = record;
  if (reason || !mayLackTotal(values)) return record;
  if ((medium === 'heat' || medium === 'cooling' ? values.heatEnergy : values.volume) !== undefined) return record;
  const readings = findUntotalled(record);
  if (readings.length === 0 || warnings.some(({ code }) => EXPLANATIONS.includes(code))) return record;
  const cause = CAUSES.find(([code]) => readings.some(({ obis }) => code.test(obis ?? '')))?.[1] ?? OTHER_CAUSE;
  warnings.push({ code: 'no-total', message: `A total is missing from this telegram's values: ${cause}.` });
  return record;
}
