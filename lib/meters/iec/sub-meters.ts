// Gas, water and heat meters: those that report through a P1 port, and a heat meter's own readout.
import { shiftDecimal } from '../../core/decimal';
import { addTo } from '../../core/objects';
import type { Medium, Reading, SubMeter } from '../../core/record';
import { inWh } from '../../core/units';

/** The device types of M-Bus. Captures show 3, 4 and 7. */
const DEVICE_TYPES: Partial<Record<number, Medium>> = {
  2: 'electricity',
  3: 'gas',
  4: 'heat',
  6: 'water',
  7: 'water',
  10: 'cooling',
  11: 'cooling',
  12: 'heat',
  13: 'heat',
  21: 'water',
  22: 'water',
};

const JOULE_EXPONENTS: Partial<Record<string, number>> = { GJ: 9, MJ: 6 };

/** A volume or an energy, by its unit. */
export function totalIn({ exact, value, unit }: Reading, medium: Medium): Record<string, number> {
  if (unit === 'm3') return { volume: value };
  const exponent = JOULE_EXPONENTS[unit ?? ''];
  const wh = exponent ? (Number(shiftDecimal(exact, exponent)) / 3600).toFixed(3) : inWh(exact, unit);
  if (wh === null || medium === 'gas' || medium === 'water' || medium === 'other') return {};
  return { [medium === 'electricity' ? 'energyImport' : 'heatEnergy']: Number(wh) };
}

/** The ACE4000 has its gas outside the channels, which then hold only the id. */
const GAS_RING = '7-0:23.1.0*255';
const CHANNEL_TOTAL = /^0-([1-9]\d*):24\.[23]\.\d+\*255$/;
const CHANNEL_ID = /^0-[1-9]\d*:96\.1\.[01]\*255$/;

function createSubMeter(id: string | undefined, medium: Medium, readings: Reading[]): SubMeter {
  const time = readings.reduce(
    (newest, reading) => ((reading.time ?? '') > newest ? (reading.time ?? '') : newest),
    '',
  );
  const values: Record<string, number> = {};
  for (const reading of readings.toReversed()) {
    if ((reading.time ?? '') === time) Object.assign(values, totalIn(reading, medium));
  }
  return { meterId: id !== undefined && /[^0]/.test(id) ? id : null, medium, time: time || null, values };
}

/** One for each channel that has a total. Channels are never merged: a replaced meter may linger on its own. */
export function collectSubMeters(readings: readonly Reading[], strings: Record<string, string>): SubMeter[] {
  const channels = new Map<string, Reading[]>();
  for (const reading of readings) {
    if (reading.obis?.startsWith('1-')) continue;
    const channel = reading.obis === GAS_RING ? GAS_RING : CHANNEL_TOTAL.exec(reading.obis ?? '')?.[1];
    if (channel !== undefined) addTo(channels, channel, reading);
  }
  if (channels.size === 0) return [];
  const subMeters = [...channels].map(([channel, totals]) => {
    if (channel === GAS_RING) {
      const [code = '', another] = Object.keys(strings).filter((obis) => CHANNEL_ID.test(obis));
      return createSubMeter(another === undefined && channels.size === 1 ? strings[code] : undefined, 'gas', totals);
    }
    const row = (groups: string): string | undefined => strings[`0-${channel}:${groups}*255`];
    const medium = DEVICE_TYPES[Number(row('24.1.0'))] ?? (totals[0]?.unit === 'GJ' ? 'heat' : 'other');
    return createSubMeter(row('96.1.0') ?? row('96.1.1'), medium, totals);
  });
  return subMeters.filter(({ values }) => Object.keys(values).length > 0);
}

export function isCountOf({ medium, time, values }: SubMeter, reading: Reading): boolean {
  const isOnChannel = reading.obis === GAS_RING || CHANNEL_TOTAL.test(reading.obis ?? '');
  const totals = isOnChannel && (reading.time ?? null) === time ? totalIn(reading, medium) : {};
  return Object.entries(totals).some(([name, total]) => values[name] === total);
}
