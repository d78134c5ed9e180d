// What was found in a file, for the node's answer and for the panel.
import type { Medium } from '../core/record';
import type { Import } from '.';
import { sumSeries } from './history/series';
import { REGISTER_UNITS } from './history/units';

export interface ImportSummary {
  kind: 'prices' | 'totals' | 'amounts';
  source: string;
  /** The prices, or the times that have a value of the first register. */
  count: number;
  from: string;
  to: string;
  /** Of prices. */
  currency?: string;
  /** Of a history. `sum` is in `unit`: the sum of the amounts, or the last total less the first. */
  values: { name: string; medium: Medium | null; unit: string; count: number; sum: number }[];
}

const toIso = (time: number | undefined): string => new Date(time ?? 0).toISOString();

export function summariseImport(found: Import): ImportSummary {
  const { source } = found;
  if ('prices' in found) {
    const { prices, currency } = found;
    const span = { from: toIso(prices[0]?.start), to: toIso(prices.at(-1)?.end) };
    return { kind: 'prices', source, count: prices.length, ...span, currency, values: [] };
  }
  const all = found.meters.flatMap(({ medium, series }) => series.map((one) => ({ ...one, medium })));
  return {
    kind: all[0]?.kind ?? 'totals',
    source,
    count: all[0]?.values.length ?? 0,
    from: toIso(Math.min(...all.map(({ starts }) => starts[0] ?? Infinity))),
    to: toIso(Math.max(...all.map(({ ends }) => ends.at(-1) ?? -Infinity))),
    values: all.map((series) => ({
      name: series.name,
      medium: series.medium ?? null,
      unit: REGISTER_UNITS[series.name],
      count: series.values.length,
      sum: sumSeries(series),
    })),
  };
}
