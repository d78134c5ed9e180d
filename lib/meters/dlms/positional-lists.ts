// Lists that name none of their values, recognised by the exact types of their elements.
import type { Scale } from './profiles';

export interface Slot {
  /** An A-XDR tag as hex, or `text`, or `time` for 12 octets. */
  type: string;
  role?: 'serial' | 'clock' | 'unknown-scale';
  obis?: string;
  scale?: Scale;
}

const text: Slot = { type: 'text' };
const serial: Slot = { type: 'text', role: 'serial' };
const clock: Slot = { type: 'time', role: 'clock' };
const angle: Slot = { type: '12', role: 'unknown-scale' };

function registers(type: string, unit: string, exponent: number, ...codes: string[]): Slot[] {
  return codes.map((code) => ({ type, obis: `1-0:${code}*255`, scale: { exponent, unit } }));
}

const energy = registers('06', 'Wh', 0, '1.8.0', '2.8.0');
const reactiveEnergy = registers('06', 'varh', 0, '3.8.0', '4.8.0');
const power = registers('06', 'W', 0, '1.7.0', '2.7.0');
const reactivePower = registers('06', 'var', 0, '3.7.0', '4.7.0');
const VOLTAGES = ['32.7.0', '52.7.0', '72.7.0'];
const CURRENTS = ['31.7.0', '51.7.0', '71.7.0'];
const burgenland = [
  ...registers('12', 'V', 0, ...VOLTAGES),
  ...registers('12', 'A', -2, ...CURRENTS),
  ...power,
  ...energy,
];

export const POSITIONAL_LISTS: readonly { name: string; slots: readonly Slot[] }[] = [
  { name: 'wien', slots: [clock, ...energy, ...reactiveEnergy, ...power, ...reactivePower] },
  { name: 'kaernten', slots: [text, serial, text, text, ...energy, ...reactiveEnergy, ...power, text, text] },
  { name: 'burgenland', slots: [...burgenland, angle, angle, angle, serial] },
  { name: 'burgenland', slots: [...burgenland, serial] },
  {
    name: 'kaifa-norway',
    slots: [
      text,
      serial,
      text,
      ...power,
      ...reactivePower,
      ...registers('06', 'A', -3, ...CURRENTS),
      ...registers('06', 'V', -1, ...VOLTAGES),
    ],
  },
];
