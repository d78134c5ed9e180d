// What a meter used, fed in and cost: in all, and period by period.
import type { Period, Range } from '../../core/calendar';
import { VALUE_UNITS } from '../../core/obis';
import { readConsumption, readRises, type Consumption } from '../../store/history/consumption';
import { costRows, readCosts, type CostRow } from '../../store/history/cost';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { mainRegister } from '../../store/history/registers';
import { fromMillionths, sum, toMillionths } from '../../store/history/steps';
import type { WidgetView } from './widget-view';

export type Amount = Pick<Consumption, 'value' | 'isEstimate' | 'isPartial'>;

/** Each is absent where nothing is known, and the cost also without a tariff. */
export interface Usage {
  used?: Amount;
  exported?: Amount;
  cost?: CostRow;
}

export interface Bar extends Usage {
  start: number;
  end: number;
}

export const findUnit = (meter: Meter): string => VALUE_UNITS[mainRegister(meter)] ?? '';

export async function readUsage(history: History, meter: Meter, range: Range, view: WidgetView): Promise<Usage> {
  const { calendar, tariff } = view;
  const [used] = await readRises(history, meter, mainRegister(meter), [range.from, range.to]);
  const [exported] = await readRises(history, meter, 'energyExport', [range.from, range.to]);
  const [cost] = tariff ? await costRows(history, meter, range, 'whole', calendar, tariff) : [];
  return { used, exported, cost };
}

const byStart = <Row extends { start: number }>(rows: Row[]): Map<number, Row> =>
  new Map(rows.map((row) => [row.start, row]));

function addUp(amounts: readonly (Amount | undefined)[]): Amount | undefined {
  if (!amounts.some(Boolean)) return undefined;
  const value = fromMillionths(sum(amounts, (amount) => toMillionths(amount?.value ?? 0)));
  return { value, isEstimate: false, isPartial: amounts.some((amount) => amount?.isPartial ?? true) };
}

/** A bar for each period of the range, known or not, and the usage of the whole range. */
export async function readBars(
  history: History,
  meter: Meter,
  range: Range,
  per: Period,
  view: WidgetView,
): Promise<Usage & { bars: Bar[] }> {
  const { calendar, tariff } = view;
  const used = byStart(await readConsumption(history, meter, mainRegister(meter), range, per, calendar));
  const exported = byStart(await readConsumption(history, meter, 'energyExport', range, per, calendar));
  const { rows, whole } = tariff ? await readCosts(history, meter, range, per, calendar, tariff) : { rows: [] };
  const costs = byStart(rows);
  const bars = [...calendar.starts(per, range.from, range.to)].map((start, index, starts) => ({
    start,
    end: starts[index + 1] ?? range.to,
    used: used.get(start),
    exported: exported.get(start),
    cost: costs.get(start),
  }));
  // A gap that makes estimates of two bars may lie within the range, whose own figures are then exact.
  if (bars.some((bar) => [bar.used, bar.exported, bar.cost].some((part) => part?.isEstimate)))
    return { bars, ...(await readUsage(history, meter, range, view)) };
  return {
    bars,
    used: addUp(bars.map((bar) => bar.used)),
    exported: addUp(bars.map((bar) => bar.exported)),
    cost: whole?.(),
  };
}
