// Gathers the series of a file into meters: parts of one register are added, and tariffs give their sum.
import { groupBy } from '../../core/objects';
import type { Medium } from '../../core/record';
import { emptyFile } from '../errors';
import type { Steps } from '../steps';
import { addSeries, fillWithZeros, type Series } from './series';
import { REGISTER_NAMES, type RegisterName } from './units';

export type NamedSeries = Series & { name: RegisterName };

export interface ImportedMeter {
  /** Absent for a volume of which nothing says whether it is gas or water. */
  medium: Medium | undefined;
  series: NamedSeries[];
}

export interface Part {
  name: RegisterName;
  medium: Medium | undefined;
  series: Series;
}

const TARIFFS = [
  ['energyImport', 'energyImportT1', 'energyImportT2'],
  ['energyExport', 'energyExportT1', 'energyExportT2'],
] as const;

/** How the series of a file relate to each other. */
export interface Relation {
  /** The file has all of the meter's tariffs, so that one without rows was resting. */
  hasAllTariffs: boolean;
  /** A time at which one series has no value is a gap in their sum. */
  needsAll: boolean;
}

function* addAll(list: readonly (Series | undefined)[], needsAll: boolean): Steps<Series | undefined> {
  let sum: Series | undefined;
  for (const series of list) if (series) sum = sum ? yield* addSeries(sum, series, needsAll) : series;
  return sum;
}

function* joinRegisters(parts: readonly Part[], { hasAllTariffs, needsAll }: Relation): Steps<NamedSeries[]> {
  const registers = new Map<RegisterName, Series | undefined>();
  for (const [name, same] of groupBy(parts, (part) => part.name))
    registers.set(
      name,
      yield* addAll(
        same.map(({ series }) => series),
        needsAll,
      ),
    );
  for (const [total, ...tariffs] of TARIFFS) {
    const found = tariffs.map((name) => registers.get(name));
    const sum = hasAllTariffs || found.every(Boolean) ? yield* addAll(found, needsAll) : undefined;
    if (!sum) continue;
    // Fluvius has rows with a tariff and rows without, and a file may have each for a part of its time.
    const own = registers.get(total);
    registers.set(total, hasAllTariffs ? yield* addAll([own, sum], false) : (own ?? sum));
    for (const name of sum.kind === 'amounts' ? tariffs : [])
      registers.set(name, yield* fillWithZeros(registers.get(name), sum));
  }
  return REGISTER_NAMES.flatMap((name) => {
    const series = registers.get(name);
    // One total alone tells no consumption.
    return series && series.values.length > (series.kind === 'totals' ? 1 : 0) ? [{ ...series, name }] : [];
  });
}

/** The electricity meter comes first, and its import before its other registers. */
export function* joinMeters(parts: readonly Part[], relation: Relation): Steps<ImportedMeter[]> {
  const meters: ImportedMeter[] = [];
  for (const [medium, same] of groupBy(parts, (part) => part.medium))
    meters[medium === 'electricity' ? 'unshift' : 'push']({ medium, series: yield* joinRegisters(same, relation) });
  if (!meters[0]?.series.length) throw emptyFile('The file needs at least one amount, or two totals.');
  // DSMR-reader writes a column of zeros where there is no gas meter.
  return meters.filter(({ series }, index) => index === 0 || series.some(({ values }) => values.some(Boolean)));
}
