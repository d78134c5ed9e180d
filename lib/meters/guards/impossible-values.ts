// A momentary value may change at will, so on a weak link only its size can show damage.
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import type { MeterRecord } from '../../core/record';

/** By unit, far beyond any connection that has such a meter. */
const MOST: Partial<Record<string, number>> = { W: 1e8, VA: 1e8, var: 1e8, V: 1e6, A: 1e5, Hz: 1e3 };

export function withholdImpossible({ values, warnings }: MeterRecord): void {
  for (const [name, value] of Object.entries(values)) {
    if (Math.abs(value) <= (MOST[VALUE_UNITS[name as ValueName] ?? ''] ?? Infinity)) continue;
    Reflect.deleteProperty(values, name);
    const message = `There is no ${name}: ${value} is impossible, and no CRC or tag guards the telegram.`;
    warnings.push({ code: 'value-withheld', message });
  }
}
