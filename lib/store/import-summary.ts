// What was found in a file, for the node's answer and for the panel.
import { VALUE_UNITS } from '../core/obis';
import type { Medium } from '../core/record';
import { Turns } from '../core/turns';
import type { Import } from '../imports';
import type { NamedSeries } from '../imports/history/registers';
import { sumAmounts } from '../imports/history/series';
import { isPause } from '../imports/steps';
import { stepsFromTotals } from './history/import';
import { fromMillionths } from './history/steps';

export interface ImportSummary {
  kind: 'prices' | 'totals' | 'amounts';
  source: string;
  /** The prices, or the times that have a value of the first register. */
  count: number;
  from: string;
  to: string;
  /** Of prices. */
  currency?: string;
  /** Of a history. `sum` is in `unit`: what was used, without the steps in which a total fell or leapt. */
  values: { name: string; medium: Medium | null; unit: string; count: number; sum: number }[];
}

const toIso = (time: number | undefined): string => new Date(time ?? 0).toISOString();

async function measureUse(series: NamedSeries, turns: Turns): Promise<number> {
  if (series.kind === 'amounts') return sumAmounts(series);
  let used = 0;
  let count = 0;
  for (const { amount } of stepsFromTotals(series)) {
    used += amount;
    if (isPause(count++) && turns.isDue) await turns.pass();
  }
  return fromMillionths(used);
}

export async function summariseImport(found: Import): Promise<ImportSummary> {
  const { source } = found;
  if ('prices' in found) {
    const { prices, currency } = found;
    const span = { from: toIso(prices[0]?.start), to: toIso(prices.at(-1)?.end) };
    return { kind: 'prices', source, count: prices.length, ...span, currency, values: [] };
  }
  const all = found.meters.flatMap(({ medium, series }) => series.map((one) => ({ ...one, medium })));
  const values: ImportSummary['values'] = [];
  const turns = new Turns();
  for (const series of all) {
    const { name, medium = null } = series;
    values.push({
      name,
      medium,
      unit: VALUE_UNITS[name],
      count: series.values.length,
      sum: await measureUse(series, turns),
    });
    await turns.pass();
  }
  return {
    kind: all[0]?.kind ?? 'totals',
    source,
    count: values[0]?.count ?? 0,
    from: toIso(Math.min(...all.map(({ starts }) => starts[0] ?? Infinity))),
    to: toIso(Math.max(...all.map(({ ends }) => ends.at(-1) ?? -Infinity))),
    values,
  };
}
