// Gathers the series of a file into meters: parts of one register are added, and tariffs give their sum.
import { groupBy } from '../../core/objects';
import type { Medium } from '../../core/record';
import type { Steps } from '../steps';
import { addSeries, type Series } from './series';
import type { RegisterName } from './units';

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

function* addAll(list: readonly (Series | undefined)[]): Steps<Series | undefined> {
  let sum: Series | undefined;
  for (const series of list) if (series) sum = sum ? yield* addSeries(sum, series) : series;
  return sum;
}

/** `isComplete` says that the file has all of the meter's tariffs, so that one without rows was resting. */
function* joinRegisters(parts: readonly Part[], isComplete: boolean): Steps<NamedSeries[]> {
  const registers = new Map<RegisterName, Series | undefined>();
  for (const [name, same] of groupBy(parts, (part) => part.name))
    registers.set(name, yield* addAll(same.map(({ series }) => series)));
  for (const [total, ...tariffs] of TARIFFS) {
    const found = tariffs.map((name) => registers.get(name));
    const sum = isComplete || found.every(Boolean) ? yield* addAll(found) : undefined;
    if (!sum) continue;
    // Fluvius has rows with a tariff and rows without, and a file may have each for a part of its time.
    registers.set(total, isComplete ? yield* addAll([registers.get(total), sum]) : (registers.get(total) ?? sum));
    if (sum.kind === 'totals') continue;
    for (const name of tariffs) {
      const own = registers.get(name);
      if (own?.values.length === sum.values.length) continue;
      const filled = own ? yield* addSeries(own, sum, 0) : { ...sum, values: new Float64Array(sum.values.length) };
      registers.set(name, filled);
    }
  }
  return [...registers]
    .flatMap(([name, series]) => (series ? [{ ...series, name }] : []))
    .sort((left, right) => rank(left.name) - rank(right.name));
}

const rank = (name: RegisterName): number => (TARIFFS.flat() as RegisterName[]).indexOf(name);

/** The electricity meter comes first, and its import before its other registers. */
export function* joinMeters(parts: readonly Part[], isComplete: boolean): Steps<ImportedMeter[]> {
  const meters: ImportedMeter[] = [];
  for (const [medium, same] of groupBy(parts, (part) => part.medium))
    meters[medium === 'electricity' ? 'unshift' : 'push']({ medium, series: yield* joinRegisters(same, isComplete) });
  // DSMR-reader writes a column of zeros where there is no gas meter.
  return meters.filter(({ series }, index) => index === 0 || series.some(({ values }) => values.some(Boolean)));
}
