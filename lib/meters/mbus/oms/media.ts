// What a meter measures: by its device type (EN 13757-7), or else by the quantities that it sends.
import type { Medium } from '../../../core/record';
import { numberIn } from './codings';
import type { Quantity } from './quantities';
import type { DataRecord, Records } from './records';

/** A medium, and the first group of its OBIS codes. */
export interface MediumGroup {
  medium: Medium;
  group: number;
}

const ELECTRICITY: MediumGroup = { medium: 'electricity', group: 1 };
const HEAT: MediumGroup = { medium: 'heat', group: 6 };
const OTHER: MediumGroup = { medium: 'other', group: 0 };
/** Water or gas. OBIS has no codes for that, and 2 is none of its media. */
export const UNKNOWN_FLUID: MediumGroup = { medium: 'other', group: 2 };

const DEVICE_TYPES: [MediumGroup, deviceTypes: number[]][] = [
  [ELECTRICITY, [0x02]],
  [{ medium: 'cooling', group: 5 }, [0x0a, 0x0b]],
  [HEAT, [0x04, 0x0c, 0x0d]],
  [{ medium: 'gas', group: 7 }, [0x03]],
  [{ medium: 'water', group: 8 }, [0x07, 0x16]],
  [{ medium: 'water', group: 9 }, [0x06, 0x15]],
];
const MEDIA = new Map(DEVICE_TYPES.flatMap(([medium, types]) => types.map((type) => [type, medium])));

/** Other, bus part, unknown, controller, repeaters, and radio and bus adapters. They pass on any meter's records. */
const ADAPTER_TYPES = [0x00, 0x0e, 0x0f, 0x31, 0x32, 0x33, 0x36, 0x37, 0x38];
const MOST_BATTERY_VOLTS = 50;

export function findMedium(deviceType: number): MediumGroup {
  return MEDIA.get(deviceType) ?? OTHER;
}

/** Energy in Wh alone does not tell electricity from heat. */
export function inferMedium(deviceType: number, { bytes, records }: Records): MediumGroup {
  const stated = findMedium(deviceType);
  if (stated !== OTHER || !ADAPTER_TYPES.includes(deviceType)) return stated;
  const headers = records.map(({ header }) => header).filter(({ isUnderstood }) => isUnderstood);
  const has = (...quantities: Quantity[]): boolean => headers.some(({ quantity }) => quantities.includes(quantity));
  const hasVolume = has('volume', 'flow');
  if (!has('energy', 'power')) return hasVolume ? UNKNOWN_FLUID : OTHER;
  const isThermal =
    has('flowTemperature', 'returnTemperature', 'temperatureDifference') ||
    headers.some(({ unit }) => unit === 'J' || unit === 'cal');
  if (isThermal) return HEAT;
  // A gas meter may send its energy too, and a pulse counter may serve several meters.
  if (hasVolume) return OTHER;
  const isMains = (record: DataRecord): boolean =>
    record.header.quantity === 'voltage' &&
    Number(numberIn(bytes, record, record.header.exponent, true)) > MOST_BATTERY_VOLTS;
  const isElectric =
    records.some(isMains) ||
    has('current', 'frequency', 'reactiveEnergy', 'reactivePower') ||
    headers.some(({ variants }) => variants.some((variant) => variant === 'backward' || variant.startsWith('L')));
  return isElectric ? ELECTRICITY : OTHER;
}
