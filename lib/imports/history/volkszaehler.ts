// volkszaehler writes mean power, amounts or raw totals in one form. Only its line `consumption` shows which.
import { quote } from '../../core/findings';
import { unclearFile } from '../errors';
import type { ImportSettings } from '../settings';
import type { Steps } from '../steps';
import { chooseColumns, type Choice } from './choose';
import { convertColumn } from './column';
import type { Zone } from './local-times';
import { NumberParser } from './numbers';
import { sumAmounts, type Series } from './series';
import type { Source } from './sources';
import type { Column } from './table';
import type { Unit } from './units';

/** Its numbers are rounded, and the last interval may be cut short. */
const TOLERANCE = 0.02;
const WATT_HOUR: Unit = { base: 'Wh', factor: 1 };

/** It counts electricity in W and Wh. For gas and water the unit depends on the channel, and must be set. */
export function chooseChannels(columns: readonly Column[], source: Source, settings: ImportSettings): Choice[] {
  const choices = chooseColumns(columns, source, { ...settings, unit: settings.unit ?? WATT_HOUR });
  const gas = choices.find(({ medium }) => medium === 'gas');
  if (gas && !settings.unit)
    throw unclearFile(`The file does not tell the unit of ${quote(gas.label)}. Set unit, such as m³.`);
  return choices;
}

/** A few empty cells may each have held as much as the largest amount. The first row only gives the start. */
function addsUpTo(series: Series, { values }: Column, consumption: number): boolean {
  const gaps = Math.min(values.length / 10, Math.max(0, values.length - 1 - series.values.length));
  const missing = consumption - sumAmounts(series);
  const allowed = TOLERANCE * consumption;
  return (
    missing >= -allowed && missing <= allowed + gaps * series.values.reduce((most, value) => Math.max(most, value), 0)
  );
}

export function* convertChannel(choice: Choice, source: Source, zone: Zone, settings: ImportSettings): Steps<Series> {
  const { base, factor } = choice.unit.base === 'Wh' ? WATT_HOUR : choice.unit;
  const stated = new NumberParser(settings.decimalMark).parse(choice.column.keys[2] ?? '') ?? NaN;
  for (const isRate of Number.isNaN(stated) || settings.kind === 'totals' ? [] : ([true, undefined] as const)) {
    const series = yield* convertColumn({ ...choice, unit: { base, factor, isRate } }, source, zone, 'amounts-until');
    if (addsUpTo(series, choice.column, stated * factor)) return series;
  }
  if (!settings.unit) {
    const problem = `The file does not tell whether ${quote(choice.label)} has mean power, amounts or totals.`;
    throw unclearFile(`${problem} Set unit to W, or to Wh or kWh.`);
  }
  const kind = settings.kind ?? (choice.unit.isRate && 'amounts-until');
  return yield* convertColumn(choice, source, zone, kind);
}
