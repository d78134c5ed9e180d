// The total of a meter that sends only its tariffs.
import { BoundedMap } from '../core/bounded-map';
import { addDecimals } from '../core/decimal';
import { LIMITS } from '../core/limits';
import { intern } from '../core/obis';
import type { MeterRecord, Reading } from '../core/record';
import { inWh } from '../core/units';

const TOTALS = ['energyImport', 'energyExport'] as const;
type Total = (typeof TOTALS)[number];

/** Meters in Israel count their tariffs from 11. */
const FIRST_TARIFFS = [1, 11];

let tariffsByCode: Map<string | null, { total: Total; tariff: number }> | undefined;

function findTariff(obis: string | null): { total: Total; tariff: number } | undefined {
  if (!tariffsByCode) {
    tariffsByCode = new Map();
    for (const [index, total] of TOTALS.entries())
      for (const channel of [0, 1])
        for (let tariff = 1; tariff < 100; tariff++)
          tariffsByCode.set(intern(`1-${channel}:${index + 1}.8.${tariff}*255`), { total, tariff });
  }
  return tariffsByCode.get(obis);
}

/** By number, in Wh; null for one whose unit is none of energy. */
function collectTariffs(
  { values }: MeterRecord,
  readings: readonly Reading[],
  total: Total,
): Map<number, string | null> {
  const tariffs = new Map<number, string | null>();
  for (const { obis, exact, unit } of readings) {
    const found = findTariff(obis);
    if (found?.total !== total || tariffs.has(found.tariff)) continue;
    // Under an assumed scale, a reading may stay raw while its value is in Wh.
    tariffs.set(found.tariff, inWh(exact, unit) ?? values[`${total}T${found.tariff}`]?.toString() ?? null);
  }
  return tariffs;
}

/** Only tariffs that run from the first without a gap are added. */
function setSum(record: MeterRecord, name: string, tariffs: Map<number, string | null>): void {
  const first = FIRST_TARIFFS.find((tariff) => tariffs.has(tariff));
  if (first === undefined) return;
  let sum = '0';
  for (let tariff = first; tariff < first + tariffs.size; tariff++) {
    const wh = tariffs.get(tariff);
    if (!wh) return;
    sum = sum === '0' ? wh : addDecimals(sum, wh);
  }
  record.values[name] = Number(sum);
  (record.derived ??= []).push(name);
}

/** A quick test that spares most telegrams any search: one with an import total is taken to number its tariffs from 1. */
export function mayLackTotal(values: Record<string, number>): boolean {
  if (values.energyImport === undefined) return true;
  return values.energyExport === undefined && (values.energyExportT1 ?? values.energyExportT2) !== undefined;
}

/** For a telegram that holds all of its meter's registers. `strings` are its rows that are no numbers. */
export function deriveTotals(record: MeterRecord, strings: Record<string, string>, readings = record.readings): void {
  if (!mayLackTotal(record.values)) return;
  for (const total of TOTALS) {
    if (record.values[total] !== undefined) continue;
    const tariffs = collectTariffs(record, readings, total);
    const isReadable = tariffs.size > 0 && !Object.keys(strings).some((obis) => findTariff(obis)?.total === total);
    if (isReadable) setSum(record, total, tariffs);
  }
}

/** A lone tariff may be one of several that take turns. */
const FEWEST_TARIFFS = 2;
const NEVER = 100;

/**
 * For meters that may spread their registers over several telegrams. A sum counts only while the meter has shown
 * neither a total of its own nor more tariffs.
 */
export class PartialLists {
  /** For each meter and total, how many tariffs a telegram must hold; NEVER once the meter has sent the total. */
  private readonly needed = new BoundedMap<string | null, Record<Total, number>>(LIMITS.streams);

  /** `isWhole` is false if the telegram itself shows that a tariff may be missing from it. */
  deriveTotals(record: MeterRecord, isWhole: boolean): void {
    const { meterId, medium = 'electricity', values, readings } = record;
    if (medium !== 'electricity') return;
    const isLacking = mayLackTotal(values);
    let needed = this.needed.get(meterId);
    if (!needed) this.needed.set(meterId, (needed = { energyImport: FEWEST_TARIFFS, energyExport: FEWEST_TARIFFS }));
    for (const name of TOTALS) {
      if (values[name] !== undefined) needed[name] = NEVER;
      if (needed[name] === NEVER || !isLacking) continue;
      const tariffs = collectTariffs(record, readings, name);
      for (const tariff of tariffs.keys()) needed[name] = Math.max(needed[name], countFromFirst(tariff));
      if (isWhole && tariffs.size === needed[name]) setSum(record, name, tariffs);
    }
  }
}

const countFromFirst = (tariff: number): number => (tariff > 10 ? tariff - 10 : tariff);
