// Lists that name none of their values, recognised by the exact types of their elements.
import type { Scale } from './profiles';

export interface Slot {
  /** A-XDR tags as hex, or `text`, or `time` for 12 octets. */
  type: string;
  /** How a text must begin. */
  prefix?: string;
  role?: 'serial' | 'clock' | 'unknown-scale';
  obis?: string;
  scale?: Scale;
}

const text: Slot = { type: 'text' };
const serial: Slot = { type: 'text', role: 'serial' };
const clock: Slot = { type: 'time', role: 'clock' };
const angle: Slot = { type: '12', role: 'unknown-scale' };
const state: Slot = { type: '03 16', role: 'unknown-scale' };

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

const kaifa = (phases: number): Slot[] => [
  text,
  serial,
  text,
  ...power,
  ...reactivePower,
  ...registers('06', 'A', -3, ...CURRENTS.slice(0, phases)),
  ...registers('06', 'V', -1, ...VOLTAGES.slice(0, phases)),
];
const kaifaHourly = [clock, ...energy, ...reactiveEnergy];

// The second text is the same in every meter.
const iskra = [{ ...serial, prefix: 'ISK' }, text];
const iskraPhases = (phases: number): Slot[] => [
  ...registers('12', 'V', -1, ...VOLTAGES.slice(0, phases)),
  ...registers('12', 'A', -2, ...CURRENTS.slice(0, phases)),
];
const phasePowers = (...codes: string[]): Slot[] => registers('06', 'W', 0, ...codes);

const zpa: Slot[] = [
  { ...text, prefix: 'ZPA' },
  clock,
  serial,
  state,
  { type: '06 15', role: 'unknown-scale' },
  ...Array<Slot>(4).fill(state),
  text,
  ...phasePowers('1.7.0', '21.7.0', '41.7.0', '61.7.0', '2.7.0', '22.7.0', '42.7.0', '62.7.0'),
  ...registers('06 15', 'Wh', 0, '1.8.0', '1.8.1', '1.8.2', '2.8.0'),
];

interface PositionalList {
  name: string;
  slots: readonly Slot[];
  /** It is too plain to be told by its shape, so the stream must be known to be of its kind. */
  needsContext?: boolean;
}

const named = (name: string, ...shapes: Slot[][]): PositionalList[] => shapes.map((slots) => ({ name, slots }));

export const POSITIONAL_LISTS: readonly PositionalList[] = [
  ...named('wien', [clock, ...energy, ...reactiveEnergy, ...power, ...reactivePower]),
  ...named('kaernten', [text, serial, text, text, ...energy, ...reactiveEnergy, ...power, text, text]),
  ...named('burgenland', [...burgenland, angle, angle, angle, serial], [...burgenland, serial]),
  ...named('kaifa-norway', kaifa(3), kaifa(1), [...kaifa(3), ...kaifaHourly], [...kaifa(1), ...kaifaHourly]),
  { name: 'kaifa-norway', slots: power.slice(0, 1), needsContext: true },
  ...named(
    'slovenia',
    [
      ...iskra,
      ...power,
      ...reactivePower,
      ...iskraPhases(3),
      ...phasePowers('21.7.0', '41.7.0', '61.7.0', '22.7.0', '42.7.0', '62.7.0'),
    ],
    [...iskra, ...power, ...reactivePower, ...iskraPhases(1), ...phasePowers('21.7.0', '22.7.0')],
    [...iskra, ...iskraPhases(3), ...power, ...reactivePower],
    [...iskra, ...iskraPhases(1), ...power, ...reactivePower],
    [
      ...iskra,
      state,
      text,
      ...registers('06', 'Wh', 0, '1.8.0', '1.8.1', '1.8.2', '2.8.0', '2.8.1', '2.8.2'),
      ...reactiveEnergy,
    ],
  ),
  ...named('zpa', zpa),
];
