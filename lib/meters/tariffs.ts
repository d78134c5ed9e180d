// The total of a meter that sends only its tariffs.
import { addDecimals } from '../core/decimal';
import type { MeterRecord } from '../core/record';
import { inWh } from '../core/units';

const TOTALS = [
  { name: 'energyImport', first: 'energyImportT1', register: /^1-[01]:1\.8\.(\d\d?)\*255$/ },
  { name: 'energyExport', first: 'energyExportT1', register: /^1-[01]:2\.8\.(\d\d?)\*255$/ },
];

type Totalled = Pick<MeterRecord, 'readings' | 'values' | 'derived'>;

/** Null unless the tariffs run from 1 without a gap, each with a unit of energy. */
function addTariffs({ readings }: Totalled, register: RegExp): string | null {
  const tariffs = new Map<number, string | null>();
  for (const { obis, exact, unit } of readings) {
    const tariff = obis?.includes('.8.') ? Number(register.exec(obis)?.[1] ?? 0) : 0;
    if (tariff > 0 && !tariffs.has(tariff)) tariffs.set(tariff, inWh(exact, unit));
  }
  let sum = '0';
  for (let tariff = 1; tariff <= tariffs.size; tariff++) {
    const wh = tariffs.get(tariff);
    if (!wh) return null;
    sum = addDecimals(sum, wh);
  }
  return sum;
}

/** Only for telegrams that hold all of a meter's tariffs. `strings` are its rows that are no numbers. */
export function deriveTotals(record: Totalled, strings: Record<string, string>): void {
  for (const { name, first, register } of TOTALS) {
    if (record.values[first] === undefined || record.values[name] !== undefined) continue;
    const hasUnreadableTariff = Object.keys(strings).some((obis) => register.test(obis));
    const sum = hasUnreadableTariff ? null : addTariffs(record, register);
    if (sum === null) continue;
    record.values[name] = Number(sum);
    (record.derived ??= []).push(name);
  }
}
