// Pafal and Apator meters write their present totals with the period *00, in kWh without saying so.
import { createReading, findValueName, collectValues } from '../../core/readings';
import type { MeterRecord } from '../../core/record';
import { deriveTotals } from '../tariffs';

const ENERGY = /^1-[01]:(?:1|2|15)\.8\./;
const PERIOD_ZERO = /\*0$/;
/** They count their past periods from 00. */
const MAKERS_WITH_PAST_ZERO = ['EMH'];

/** Beside a present total or another period, *00 is a past period. */
export function readPeriodZero(record: MeterRecord, strings: Record<string, string>, ident: string): void {
  const codes = [...record.readings.map(({ obis }) => obis ?? ''), ...Object.keys(strings)];
  const energyCodes = codes.filter((code) => ENERGY.test(code));
  if (energyCodes.length === 0 || !energyCodes.every((code) => PERIOD_ZERO.test(code))) return;
  if (MAKERS_WITH_PAST_ZERO.includes(ident.slice(0, 3).toUpperCase())) return;
  const rows = record.readings.filter(({ obis }) => PERIOD_ZERO.test(obis ?? ''));
  const isRepeated = new Set(rows.map(({ obis }) => obis)).size < rows.length;
  if (isRepeated || Object.keys(strings).some((code) => ENERGY.test(code))) return;
  const present = rows.map((row) => {
    const obis = row.obis?.replace(PERIOD_ZERO, '*255') ?? '';
    row.name = findValueName(obis);
    return createReading(obis, row.exact, row.unit ?? (ENERGY.test(obis) ? 'kWh' : null));
  });
  record.values = { ...collectValues(present), ...record.values };
  deriveTotals(record, strings, present);
  const hasTotal = 'energyImport' in record.values || 'energyExport' in record.values;
  if (hasTotal && rows.some(({ obis, unit }) => unit === null && ENERGY.test(obis ?? ''))) {
    const message = 'The meter states no unit for its totals; kWh is assumed. Compare once with the display.';
    record.warnings.push({ code: 'scale-assumed', message });
  }
}
