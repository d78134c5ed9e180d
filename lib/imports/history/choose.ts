// Decides which columns are imported, as which register, and in which unit.
import { quote, SetupError } from '../../core/findings';
import { VALUE_UNITS } from '../../core/obis';
import type { Medium } from '../../core/record';
import { emptyFile, listChoices, unclearFile } from '../errors';
import type { ImportSettings } from '../settings';
import {
  COMMON_REGISTERS,
  findRegister,
  saysAmounts,
  saysGeneration,
  saysMoney,
  saysTotals,
  toHeading,
  type Register,
} from './labels';
import type { Source } from './sources';
import type { Column } from './table';
import { findUnit, parseUnit, type RegisterName, type Unit } from './units';

export interface Choice {
  column: Column;
  label: string;
  name: RegisterName;
  /** Absent for a volume of which nothing says whether it is gas or water. */
  medium: Medium | undefined;
  unit: Unit;
}

interface Candidate {
  column: Column;
  label: string;
  register: Register | undefined;
  unit: Unit | undefined;
}

/** Headings that say nothing beside the name of a series. */
const BARE_HEADING = /^(?:state|value|amount|volumen?)$/;

function describeColumn(column: Column, { registers, units }: Source): Candidate {
  const { names } = column;
  const isBare = names.length > 1 && BARE_HEADING.test(toHeading(names.at(-1) ?? ''));
  const label = (isBare ? names.slice(0, -1) : names).join(' ');
  const register = findRegister(registers ?? COMMON_REGISTERS, `${label} ${column.unit}`);
  const written = column.parser.unit ?? column.unit;
  const usual = register?.name === 'volume' ? units?.volume : units?.energy;
  const unit = written === '' ? (findUnit(label) ?? parseUnit(usual ?? '')) : parseUnit(written);
  // Hot water that is counted in kWh is no volume.
  const fits = !register?.name || !unit || VALUE_UNITS[register.name] === unit.base;
  return { column, label, register: fits ? register : undefined, unit };
}

const locate = ({ label, column }: Candidate): string => `${quote(label)} (line ${column.timeline.lines.get(0)})`;

function askForColumn(problem: string, candidates: readonly Candidate[]): Error {
  return unclearFile(`${problem} Set column to one of ${listChoices(candidates.map(({ label }) => label))}.`);
}

/** By its whole label, else by one of its names, else by a part of its label. */
function findNamed(candidates: readonly Candidate[], name: string): Candidate[] {
  const wanted = toHeading(name);
  const tests: ((candidate: Candidate) => boolean)[] = [
    ({ label }) => label === name.trim(),
    ({ label }) => toHeading(label) === wanted,
    ({ column }) => column.names.some((own) => toHeading(own) === wanted),
    ({ label }) => wanted !== '' && toHeading(label).includes(wanted),
  ];
  return tests.map((test) => candidates.filter(test)).find((found) => found.length > 0) ?? [];
}

function pickByName(candidates: readonly Candidate[], setting: string): Candidate[] {
  const names = findNamed(candidates, setting).length > 0 ? [setting] : setting.split(',');
  const picked = names.map((name) => {
    const [found, ...others] = findNamed(candidates, name);
    if (!found) throw askForColumn(`The file has no numbers under ${quote(name.trim())}.`, candidates);
    if (others.length > 0) throw askForColumn(`${quote(name.trim())} fits several columns.`, [found, ...others]);
    return found;
  });
  if (new Set(picked).size < picked.length) throw new SetupError('bad-setting', 'column names one column twice.');
  return picked;
}

/** Those that fit, or all if none does. */
function preferring(candidates: Candidate[], fits: (candidate: Candidate) => unknown): Candidate[] {
  const fitting = candidates.filter(fits);
  return fitting.length > 0 ? fitting : candidates;
}

function pickByRegister(candidates: Candidate[], source: Source): Candidate[] {
  const named = candidates.filter(({ register }) => register);
  if (named.length === 0) throw askForColumn('No column is named as import, export, gas or water.', candidates);
  const unnamed = candidates.find(({ register, unit }) => source.namesAllEnergy && !register && unit && !unit.isRate);
  if (unnamed) throw askForColumn(`${locate(unnamed)} is no known register.`, candidates);
  // Fluvius gives gas twice, in m³ and in kWh, under the register that is electricity in its other files.
  const volumes = named.filter(({ register }) => register?.name === 'volume' && !register.isPart);
  return source.unit && volumes.length > 0 ? volumes : named;
}

/** Several columns of a table come along if each heading says what it is. The names of sensors are not relied on. */
function pickByHeading(candidates: Candidate[]): Candidate[] {
  const isSensor = ({ column }: Candidate): boolean => column.names.length > 1;
  let likely = candidates;
  if (!candidates.some(isSensor)) {
    likely = preferring(likely, ({ label }) => !saysMoney(label));
    // Once the main register is among the headed columns, the others are days, temperatures and the like.
    const headed = likely.filter(({ label, unit, register }) => unit ?? register ?? saysTotals(label));
    if (headed.some(({ register }) => !register || register.name?.startsWith('energyImport'))) likely = headed;
    // Beside a column of totals, one of consumption is derived from it.
    if (likely.some(({ label }) => saysTotals(label)))
      likely = likely.filter(({ label }) => saysTotals(label) || !saysAmounts(label));
    // Beside export, gas or water, the one column that is just "the reading" in kWh is the import.
    const [plain, ...others] = likely.filter(({ register }) => !register || register.name?.startsWith('energyImport'));
    if (plain && !plain.register && others.length === 0 && plain.unit?.base === 'Wh' && saysTotals(plain.label))
      likely = likely.map((one) => (one === plain ? { ...one, register: {} } : one));
  }
  if (likely.length > 1 && likely.some((one) => !one.register || isSensor(one)))
    throw askForColumn('The file has several series.', likely);
  return likely;
}

function complete(candidate: Candidate, register: Register, settings: ImportSettings): Choice {
  const { column, label } = candidate;
  const place = locate(candidate);
  const unit = candidate.unit ?? (column.unit === '' ? settings.unit : undefined);
  if (!unit && column.unit !== '')
    throw unclearFile(`${place} is in ${quote(column.unit)}, which is not known. Convert it to kWh or m³.`);
  if (!unit) throw unclearFile(`The file does not tell the unit of ${place}. Set unit, such as kWh, Wh or m³.`);
  if (!register.name && unit.base === 'Wh' && saysGeneration(label))
    throw unclearFile(`${place} may be what was generated or used. Set value to energyExport or energyImport.`);
  const isThermal = register.medium === 'heat' || register.medium === 'cooling';
  const name = register.name ?? (unit.base === 'm³' ? 'volume' : isThermal ? 'heatEnergy' : 'energyImport');
  if (VALUE_UNITS[name] !== unit.base)
    throw unclearFile(`${place} cannot be ${name}, which is counted in ${VALUE_UNITS[name]}. Check value and unit.`);
  const usualMedium = name === 'volume' ? undefined : name === 'heatEnergy' ? 'heat' : 'electricity';
  return { column, label, name, medium: register.medium ?? usualMedium, unit };
}

/** What the file tells for certain comes before the settings, and those come before a label that a person chose. */
function applySettings(
  { register }: Candidate,
  source: Source,
  name: RegisterName | undefined,
  medium?: Medium,
): Register {
  if (source.registers && register) return register;
  const isOverruled = name !== undefined && VALUE_UNITS[name] !== VALUE_UNITS[register?.name ?? 'volume'];
  return { name: name ?? register?.name, medium: medium ?? (isOverruled ? undefined : register?.medium) };
}

export function chooseColumns(columns: readonly Column[], source: Source, settings: ImportSettings): Choice[] {
  const all = columns.map((column) => describeColumn(column, source));
  // A column that is headed as a register must not vanish because none of its cells is a number.
  const candidates = all.filter(
    ({ column, register, unit }) =>
      column.hasNumbers || (column.fault && column.names.length === 1 && (register ?? unit)),
  );
  if (candidates.length === 0) throw columns.find(({ fault }) => fault)?.fault ?? emptyFile('The file has no values.');
  const { values, medium } = settings;

  if (settings.column !== '') {
    const picked = pickByName(candidates, settings.column);
    if (values.length > 1 && values.length !== picked.length)
      throw new SetupError('bad-setting', 'value must name one value for each column, or one for their sum.');
    const choices = picked.map((one, index) =>
      complete(one, applySettings(one, source, values[index] ?? values[0], medium), settings),
    );
    if (values.length === 0) refuseRivals(picked, choices);
    return choices;
  }

  let picked = source.registers ? pickByRegister(candidates, source) : pickByHeading(candidates);
  const [only] = picked;
  if (only && picked.length === 1) return [complete(only, applySettings(only, source, values[0], medium), settings)];
  if (medium) picked = picked.filter(({ register }) => (register?.medium ?? 'electricity') === medium);
  if (picked.length === 0) throw askForColumn(`No column is named as ${medium ?? ''}.`, candidates);
  const unitless = picked.filter(({ unit }) => !unit);
  if (new Set(unitless.map(({ register }) => register?.medium)).size > 1)
    throw askForColumn('The file does not tell the units of its columns, so each must come by itself.', unitless);
  const choices = picked.map((one) => complete(one, one.register ?? {}, settings));
  refuseRivals(picked, choices);
  return choices;
}

/** Two columns for one register may be two meters, or the same one twice. */
function refuseRivals(picked: readonly Candidate[], choices: readonly Choice[]): void {
  for (const { name, medium } of choices) {
    const rivals = picked.filter((_, index) => choices[index]?.name === name && choices[index].medium === medium);
    if (rivals.length > 1 && !rivals.every(({ register }) => register?.isPart))
      throw askForColumn(`Several columns could be ${name}. To add them up, list them and set value.`, rivals);
  }
}
