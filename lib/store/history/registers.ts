// What is known of a meter's values, from its own readings or from an import.
import type { Range } from '../../core/calendar';
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import type { Meter } from './meters';

type Imported = NonNullable<Meter['imported']>[string];

const MAIN_REGISTERS: readonly ValueName[] = ['energyImport', 'heatEnergy', 'volume', 'chargeEnergy'];

/** What was imported under an id counts no longer once a meter that signs has taken it. */
export const importedFor = (meter: Meter, name: string): Imported =>
  meter.isSigned ? undefined : meter.imported?.[name];

export const hasValue = (meter: Meter, name: string): boolean =>
  meter.latest[name] !== undefined || importedFor(meter, name) !== undefined;

export const valueNames = (meter: Meter): ValueName[] =>
  (Object.keys(VALUE_UNITS) as ValueName[]).filter((name) => hasValue(meter, name));

/** The register that counts what was used. */
export const mainRegister = (meter: Meter): ValueName =>
  MAIN_REGISTERS.find((name) => hasValue(meter, name)) ?? 'energyImport';

/** From the first to the last moment that is known of one value, or of any. They are the same for a single reading. */
export function knownSpan(meter: Meter, name?: string): Range | undefined {
  const spans = (name === undefined ? valueNames(meter) : [name]).flatMap((each): Range[] => {
    const latest = meter.latest[each];
    const imported = importedFor(meter, each);
    return [...(latest ? [{ from: meter.firstAt, to: latest[0] }] : []), ...(imported ? [imported] : [])];
  });
  if (spans.length === 0) return undefined;
  return { from: Math.min(...spans.map(({ from }) => from)), to: Math.max(...spans.map(({ to }) => to)) };
}

/** The latest of each value. An imported total stands in only for a register that the meter itself has not sent. */
export function latestValues(meter: Meter): Record<string, number> {
  const values: Record<string, number> = {};
  for (const name of valueNames(meter)) {
    const latest = meter.latest[name] ?? importedFor(meter, name)?.total;
    if (latest) values[name] = latest[1];
  }
  return values;
}
