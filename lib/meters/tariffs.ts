// The total of a meter that sends only its tariffs.
import { BoundedMap } from '../core/bounded-map';
import { addDecimals } from '../core/decimal';
import { LIMITS } from '../core/limits';
import type { MeterRecord, Reading } from '../core/record';
import { inWh } from '../core/units';

const TOTALS = [
  { name: 'energyImport', groups: ':1.8.', register: /^1-[01]:1\.8\.(\d\d?)\*255$/ },
  { name: 'energyExport', groups: ':2.8.', register: /^1-[01]:2\.8\.(\d\d?)\*255$/ },
] as const;
type Total = (typeof TOTALS)[number];

/** Meters in Israel count their tariffs from 11. */
const FIRST_TARIFFS = [1, 11];

/** By number, in Wh; null for one whose unit is none of energy. */
function findTariffs(readings: readonly Reading[], { groups, register }: Total): Map<number, string | null> {
  const tariffs = new Map<number, string | null>();
  for (const { obis, exact, unit } of readings) {
    const tariff = obis?.includes(groups) ? Number(register.exec(obis)?.[1] ?? 0) : 0;
    if (tariff > 0 && !tariffs.has(tariff)) tariffs.set(tariff, inWh(exact, unit));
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
    sum = addDecimals(sum, wh);
  }
  record.values[name] = Number(sum);
  (record.derived ??= []).push(name);
}

/** For a telegram that holds all of its meter's registers. `strings` are its rows that are no numbers. */
export function deriveTotals(record: MeterRecord, strings: Record<string, string>, readings = record.readings): void {
  for (const total of TOTALS) {
    if (record.values[total.name] !== undefined) continue;
    const tariffs = findTariffs(readings, total);
    const isReadable = tariffs.size > 0 && !Object.keys(strings).some((obis) => total.register.test(obis));
    if (isReadable) setSum(record, total.name, tariffs);
  }
}

/** A lone tariff may be one of several that take turns. */
const FEWEST_TARIFFS = 2;

/**
 * For meters that may spread their registers over several telegrams. A sum counts only while the meter has shown
 * neither a total of its own nor more tariffs.
 */
export class PartialLists {
  /** For each meter and total, how many tariffs a telegram must hold; Infinity once the meter has sent the total. */
  private readonly needed = new BoundedMap<string | null, Record<Total['name'], number>>(LIMITS.streams);

  /** `isWhole` is false if the telegram itself shows that a tariff may be missing from it. */
  deriveTotals(record: MeterRecord, isWhole: boolean): void {
    const { meterId, values, readings } = record;
    let needed = this.needed.get(meterId);
    if (!needed) this.needed.set(meterId, (needed = { energyImport: FEWEST_TARIFFS, energyExport: FEWEST_TARIFFS }));
    for (const total of TOTALS) {
      const { name } = total;
      if (needed[name] === Infinity) continue;
      const tariffs = values[name] === undefined ? findTariffs(readings, total) : undefined;
      needed[name] = tariffs ? Math.max(needed[name], ...[...tariffs.keys()].map(countFromFirst)) : Infinity;
      if (isWhole && tariffs?.size === needed[name]) setSum(record, name, tariffs);
    }
  }
}

const countFromFirst = (tariff: number): number => (tariff > 10 ? tariff - 10 : tariff);
