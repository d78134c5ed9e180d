// What the codes of a record's VIF and VIFEs mean (EN 13757-3). Codes are written without the extension bit.

export type Quantity =
  | 'energy'
  | 'reactiveEnergy'
  | 'power'
  | 'reactivePower'
  | 'voltage'
  | 'current'
  | 'frequency'
  | 'volume'
  | 'flow'
  | 'flowTemperature'
  | 'returnTemperature'
  | 'temperatureDifference'
  /** A number that no OBIS code is given to. */
  | 'other'
  /** Flags and counts, which have no sign. */
  | 'count'
  /** Serial numbers and versions, whose leading zeros matter. */
  | 'label'
  | 'date'
  | 'dateTime';

export interface Measure {
  quantity: Quantity;
  unit: string | null;
  exponent: number;
}

/** The exponent is that of the first code, and rises by one with each further one. */
type Row = [first: number, last: number, Quantity, unit?: string, exponent?: number];

const durations = (...firsts: number[]): Row[] =>
  firsts.flatMap((first) => ['s', 'min', 'h', 'd'].map((unit, n): Row => [first + n, first + n, 'other', unit]));

function buildTable(rows: Row[]): ReadonlyMap<number, Measure> {
  const table = new Map<number, Measure>();
  for (const [first, last, quantity, unit = null, exponent] of rows) {
    for (let code = first; code <= last; code++)
      table.set(code, { quantity, unit, exponent: exponent === undefined ? 0 : exponent + code - first });
  }
  return table;
}

export const MAIN_TABLE = buildTable([
  [0x00, 0x07, 'energy', 'Wh', -3],
  [0x08, 0x0f, 'energy', 'J', 0],
  [0x10, 0x17, 'volume', 'm³', -6],
  [0x18, 0x1f, 'other', 'kg', -3],
  ...durations(0x20, 0x24, 0x70, 0x74),
  [0x28, 0x2f, 'power', 'W', -3],
  [0x30, 0x37, 'power', 'J/h', 0],
  [0x38, 0x3f, 'flow', 'm³/h', -6],
  [0x40, 0x47, 'flow', 'm³/min', -7],
  [0x48, 0x4f, 'flow', 'm³/s', -9],
  [0x50, 0x57, 'other', 'kg/h', -3],
  [0x58, 0x5b, 'flowTemperature', '°C', -3],
  [0x5c, 0x5f, 'returnTemperature', '°C', -3],
  [0x60, 0x63, 'temperatureDifference', 'K', -3],
  [0x64, 0x67, 'other', '°C', -3],
  [0x68, 0x6b, 'other', 'bar', -3],
  [0x6c, 0x6c, 'date'],
  [0x6d, 0x6d, 'dateTime'],
  [0x6e, 0x6e, 'other'],
  [0x78, 0x7a, 'label'],
]);

/** By the VIF that opens them. */
export const FURTHER_TABLES = new Map([
  [
    0xfb,
    buildTable([
      [0x00, 0x01, 'energy', 'Wh', 5],
      [0x02, 0x03, 'reactiveEnergy', 'varh', 3],
      [0x04, 0x05, 'other', 'VAh', 3],
      [0x08, 0x09, 'energy', 'J', 8],
      [0x0c, 0x0f, 'energy', 'cal', 5],
      [0x10, 0x11, 'volume', 'm³', 2],
      [0x14, 0x17, 'reactivePower', 'var', 0],
      [0x1a, 0x1b, 'other', '%', -1],
      [0x28, 0x29, 'power', 'W', 5],
      [0x2c, 0x2f, 'frequency', 'Hz', -3],
      [0x30, 0x31, 'power', 'J/h', 8],
      [0x34, 0x37, 'other', 'VA', 0],
    ]),
  ],
  [
    0xfd,
    buildTable([
      [0x08, 0x08, 'count'],
      [0x09, 0x11, 'label'],
      [0x17, 0x17, 'count'],
      [0x1a, 0x1b, 'count'],
      [0x3a, 0x3a, 'other'],
      [0x40, 0x4f, 'voltage', 'V', -9],
      [0x50, 0x5f, 'current', 'A', -12],
      [0x60, 0x61, 'count'],
      [0x67, 0x67, 'label'],
      [0x74, 0x74, 'other', 'd'],
    ]),
  ],
]);

export type Variant = 'forward' | 'backward' | 'unconverted' | 'base' | 'L1' | 'L2' | 'L3' | 'other';

/** What a VIFE does to its record. One that is in no table makes it another quantity, of which nothing is known. */
export interface Effect {
  exponent?: number;
  variant?: Variant;
  /** The data is no number: the meter marks an error, or has packed a history into it. */
  isVoid?: boolean;
}

function buildEffects(
  rows: [first: number, last: number, effect: (n: number) => Effect][],
): ReadonlyMap<number, Effect> {
  return new Map(
    rows.flatMap(([first, last, effect]) => Array.from({ length: last - first + 1 }, (_, n) => [first + n, effect(n)])),
  );
}

const variant = (name: Variant) => (): Effect => ({ variant: name });

/** A later row wins. */
export const EFFECTS = buildEffects([
  [0x00, 0x00, () => ({})],
  [0x01, 0x1f, () => ({ isVoid: true })],
  [0x12, 0x12, variant('other')],
  [0x3a, 0x3a, variant('unconverted')],
  [0x3b, 0x3b, variant('forward')],
  [0x3c, 0x3c, variant('backward')],
  [0x3e, 0x3e, variant('base')],
  [0x70, 0x77, (n) => ({ exponent: n - 6 })],
  [0x7d, 0x7d, () => ({ exponent: 3 })],
  [0x7e, 0x7e, variant('other')],
]);

/** After the VIFE FC: phases, neutral, between phases, quadrants, net and absolute. */
export const FURTHER_EFFECTS = buildEffects([
  [0x01, 0x01, variant('L1')],
  [0x02, 0x02, variant('L2')],
  [0x03, 0x03, variant('L3')],
  [0x04, 0x0c, variant('other')],
  [0x10, 0x10, variant('other')],
]);
