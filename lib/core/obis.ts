import { BoundedMap } from './bounded-map';
import type { BaseUnit } from './units';

/** The names in a record's `values`, each with its unit there. */
export const VALUE_UNITS = {
  energyImport: 'Wh',
  energyImportT1: 'Wh',
  energyImportT2: 'Wh',
  energyExport: 'Wh',
  energyExportT1: 'Wh',
  energyExportT2: 'Wh',
  chargeEnergy: 'Wh',
  reactiveEnergyImport: 'varh',
  reactiveEnergyExport: 'varh',
  power: 'W',
  powerL1: 'W',
  powerL2: 'W',
  powerL3: 'W',
  reactivePower: 'var',
  apparentPower: 'VA',
  apparentPowerExport: 'VA',
  voltageL1: 'V',
  voltageL2: 'V',
  voltageL3: 'V',
  currentL1: 'A',
  currentL2: 'A',
  currentL3: 'A',
  frequency: 'Hz',
  powerFactor: null,
  volume: 'm³',
  heatEnergy: 'Wh',
} as const satisfies Record<string, BaseUnit | null>;

export type ValueName = keyof typeof VALUE_UNITS;

/** A register is a well-known value itself, or one direction of a signed one. */
export interface Meaning {
  name: ValueName;
  direction?: 'import' | 'export';
}

// By the groups C.D.E (IEC 62056-61).
const MEANINGS = new Map<string, Meaning>([
  ['1.8.0', { name: 'energyImport' }],
  ['1.8.1', { name: 'energyImportT1' }],
  ['1.8.2', { name: 'energyImportT2' }],
  ['2.8.0', { name: 'energyExport' }],
  ['2.8.1', { name: 'energyExportT1' }],
  ['2.8.2', { name: 'energyExportT2' }],
  ['3.8.0', { name: 'reactiveEnergyImport' }],
  ['4.8.0', { name: 'reactiveEnergyExport' }],
  ['16.7.0', { name: 'power' }],
  ['36.7.0', { name: 'powerL1' }],
  ['56.7.0', { name: 'powerL2' }],
  ['76.7.0', { name: 'powerL3' }],
  ['1.7.0', { name: 'power', direction: 'import' }],
  ['2.7.0', { name: 'power', direction: 'export' }],
  ['21.7.0', { name: 'powerL1', direction: 'import' }],
  ['22.7.0', { name: 'powerL1', direction: 'export' }],
  ['41.7.0', { name: 'powerL2', direction: 'import' }],
  ['42.7.0', { name: 'powerL2', direction: 'export' }],
  ['61.7.0', { name: 'powerL3', direction: 'import' }],
  ['62.7.0', { name: 'powerL3', direction: 'export' }],
  // EasyMeter's Q3D writes E as 255, and signs the value.
  ['1.7.255', { name: 'power', direction: 'import' }],
  ['21.7.255', { name: 'powerL1', direction: 'import' }],
  ['41.7.255', { name: 'powerL2', direction: 'import' }],
  ['61.7.255', { name: 'powerL3', direction: 'import' }],
  ['3.7.0', { name: 'reactivePower', direction: 'import' }],
  ['4.7.0', { name: 'reactivePower', direction: 'export' }],
  ['32.7.0', { name: 'voltageL1' }],
  ['52.7.0', { name: 'voltageL2' }],
  ['72.7.0', { name: 'voltageL3' }],
  ['31.7.0', { name: 'currentL1' }],
  ['51.7.0', { name: 'currentL2' }],
  ['71.7.0', { name: 'currentL3' }],
  ['14.7.0', { name: 'frequency' }],
  ['13.7.0', { name: 'powerFactor' }],
]);

/** V8 keeps one copy of each property name, and compares those by address. */
export const intern = (text: string): string => Object.keys({ [text]: 0 })[0] ?? text;

// Only electricity on the main channel (0 or 1), and only present values: F below 255 is a past billing period.
const MEANINGS_BY_CODE = new Map(
  [...MEANINGS].flatMap(([groups, meaning]) =>
    [0, 1].map((channel) => [intern(`1-${channel}:${groups}*255`), meaning]),
  ),
);

/** What a decimal code such as `1-0:1.8.0*255` stands for. */
export function findMeaning(obis: string | null): Meaning | undefined {
  return obis === null ? undefined : MEANINGS_BY_CODE.get(obis);
}

const texts = new BoundedMap<number, string>(4096);

function learnText(code: number, groups: Buffer): string {
  const [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0] = groups;
  const text = intern(`${a}-${b}:${c}.${d}.${e}*${f}`);
  texts.set(code, text);
  return text;
}

/** The six bytes at `offset` as `A-B:C.D.E*F`. A meter repeats its codes, so their texts are kept. */
export function formatObis(bytes: Buffer, offset = 0): string {
  const ab = ((bytes[offset] ?? 0) << 8) | (bytes[offset + 1] ?? 0);
  const cde = ((bytes[offset + 2] ?? 0) << 16) | ((bytes[offset + 3] ?? 0) << 8) | (bytes[offset + 4] ?? 0);
  const f = bytes[offset + 5] ?? 0;
  // A Map finds small integers much faster, and the usual codes, with A and B below 8 and F of 255, fit one.
  const isUsual = (ab & 0xf8f8) === 0 && f === 255;
  const code = isUsual ? ~(((ab >> 8) << 27) | ((ab & 7) << 24) | cde) : (ab * 2 ** 24 + cde) * 256 + f;
  return texts.get(code) ?? learnText(code, bytes.subarray(offset, offset + 6));
}

/** The six bytes of a decimal code. F defaults to 255. */
export function obisBytes(obis: string): Buffer {
  const groups = obis.split(/[-:.*]/).map(Number);
  return Buffer.from(groups.length === 5 ? [...groups, 255] : groups);
}
