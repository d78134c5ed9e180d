// The registers that a history file can fill, and the units in which files give them.
export const REGISTER_NAMES = [
  'energyImport',
  'energyImportT1',
  'energyImportT2',
  'energyExport',
  'energyExportT1',
  'energyExportT2',
  'heatEnergy',
  'volume',
] as const;

export type RegisterName = (typeof REGISTER_NAMES)[number];

export interface Unit {
  base: 'Wh' | 'm³';
  factor: number;
  /** The values are means for an hour, as W is of Wh. */
  isRate?: true;
}

const UNITS: [RegExp, Unit][] = [
  [/^wh$/, { base: 'Wh', factor: 1 }],
  [/^kw[hu]$/, { base: 'Wh', factor: 1e3 }],
  [/^mwh$/, { base: 'Wh', factor: 1e6 }],
  [/^gj$/, { base: 'Wh', factor: 1e9 / 3600 }],
  [/^w(?:att)?$/, { base: 'Wh', factor: 1, isRate: true }],
  [/^kw$/, { base: 'Wh', factor: 1e3, isRate: true }],
  // U+FFFD is what is left of the ³ when a Latin-1 file was read as UTF-8.
  [/^(?:m\^?3|m\ufffd|cbm)$/, { base: 'm³', factor: 1 }],
  [/^(?:l|lit(?:er|re)s?)$/, { base: 'm³', factor: 1e-3 }],
  [/^m3\/h$/, { base: 'm³', factor: 1, isRate: true }],
  [/^l\/h$/, { base: 'm³', factor: 1e-3, isRate: true }],
];

export function parseUnit(text: string): Unit | undefined {
  // Home Assistant knows milliwatt-hours, which differ from MWh in letter case alone.
  if (text === 'mWh') return { base: 'Wh', factor: 1e-3 };
  const unit = text.normalize('NFKC').toLowerCase();
  return UNITS.find(([pattern]) => pattern.test(unit))?.[1];
}

/** The unit in a label such as `Verbrauch [kWh]` or `kWh.first_value`. A single letter counts only in brackets. */
export function findUnit(label: string): Unit | undefined {
  const joined = label
    .normalize('NFKC')
    .replace(/(?<![a-z])[km][ _-]?w[ _-]?h(?![a-z])/gi, (unit) => unit.replace(/[ _-]/g, ''));
  const words = joined.match(/(?<=[([]).(?=[)\]])|[\p{L}\d^/\ufffd]{2,}|^.$/gu) ?? [];
  const units = new Set(words.map(parseUnit).filter((unit) => unit !== undefined));
  return units.size === 1 ? [...units][0] : undefined;
}
