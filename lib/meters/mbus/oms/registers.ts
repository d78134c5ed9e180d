// Which record is which register of a meter. The standard's tables decide, never the model.
import { findMeaning, type ValueName } from '../../../core/obis';
import type { Medium } from '../../../core/record';
import { UNKNOWN_FLUID, type MediumGroup } from './media';
import type { Quantity } from './quantities';
import type { RecordHeader } from './record-header';

export interface Register {
  obis: string | null;
  name: ValueName | null;
  /** The value that it gives, alone or with its other direction; else its code. */
  slot: string;
  direction: 'import' | 'export' | undefined;
  /** Of several records for one value, only the lowest rank counts. */
  rank: number;
  isTotal: boolean;
  /** A total, or one direction of a power. If it is negative, it is something else. */
  isMagnitude: boolean;
  /** What the same record is in a frame that has no register for export. */
  alone?: Register;
}

interface Row {
  /** OBIS groups C.D.E, where T stands for the tariff. Other registers have none. */
  code: string;
  name?: ValueName;
  rank?: number;
  alone?: string;
}

/** By quantity, and the variants that the VIFEs give it. */
type Rows = Partial<Record<Quantity | `${Quantity} ${string}`, Row>>;

const PHASES = [1, 2, 3].flatMap((phase): [string, Row][] => {
  const code = (group: number): string => `${20 * phase + group}.7.0`;
  return [
    [`voltage L${phase}`, { code: code(12) }],
    [`current L${phase}`, { code: code(11) }],
    [`power L${phase}`, { code: code(1), alone: code(16) }],
    [`power L${phase} forward`, { code: code(1) }],
    [`power L${phase} backward`, { code: code(2) }],
  ];
});

const THERMAL: Rows = {
  energy: { code: '1.0.T', name: 'heatEnergy' },
  'energy forward': { code: '1.0.T', name: 'heatEnergy' },
  volume: { code: '2.0.0', name: 'volume' },
  power: { code: '8.0.0', name: 'power' },
  flow: { code: '9.0.0' },
  flowTemperature: { code: '10.0.0' },
  returnTemperature: { code: '11.0.0' },
  temperatureDifference: { code: '12.0.0' },
};

const ROWS: Record<Medium, Rows> = {
  electricity: {
    energy: { code: '1.8.T' },
    'energy forward': { code: '1.8.T' },
    'energy backward': { code: '2.8.T' },
    reactiveEnergy: { code: '3.8.T' },
    'reactiveEnergy forward': { code: '3.8.T' },
    'reactiveEnergy backward': { code: '4.8.T' },
    power: { code: '1.7.0', alone: '16.7.0' },
    'power forward': { code: '1.7.0' },
    'power backward': { code: '2.7.0' },
    reactivePower: { code: '3.7.0' },
    'reactivePower forward': { code: '3.7.0' },
    'reactivePower backward': { code: '4.7.0' },
    frequency: { code: '14.7.0' },
    ...Object.fromEntries(PHASES),
  },
  heat: THERMAL,
  cooling: THERMAL,
  gas: {
    volume: { code: '3.1.0', name: 'volume' },
    'volume unconverted': { code: '3.0.0', name: 'volume', rank: 1 },
    'volume base': { code: '3.2.0', name: 'volume', rank: 2 },
  },
  water: {
    volume: { code: '1.0.0', name: 'volume' },
    'volume forward': { code: '1.0.0', name: 'volume', rank: 1 },
    flow: { code: '2.0.0' },
  },
  other: {},
};

const TOTALS: ReadonlySet<Quantity> = new Set(['energy', 'reactiveEnergy', 'volume']);

export function createRegister(obis: string, isTotal: boolean, name?: ValueName, rank = 0): Register {
  const meaning = findMeaning(obis);
  const direction = meaning?.direction;
  const value = name ?? meaning?.name;
  const isMagnitude = isTotal || (direction !== undefined && value !== 'reactivePower');
  return { obis, name: direction ? null : (value ?? null), slot: value ?? obis, direction, rank, isTotal, isMagnitude };
}

/** Neither stored, nor a maximum or the like, nor of a part of the meter. */
export function isPresentValue(header: RecordHeader): boolean {
  return header.isUnderstood && header.storage === 0 && header.subunit === 0 && header.function === undefined;
}

function lookUp(header: RecordHeader, mediumGroup: MediumGroup): Register | null {
  if (mediumGroup === UNKNOWN_FLUID) {
    const register = lookUp(header, { medium: 'water', group: 8 }) ?? lookUp(header, { medium: 'gas', group: 7 });
    return register?.name ? { ...register, obis: null } : null;
  }
  const { medium, group } = mediumGroup;
  const { quantity, variants, tariff } = header;
  const row = ROWS[medium][[quantity, ...variants.toSorted()].join(' ') as keyof Rows];
  if (!row || !isPresentValue(header) || tariff > (row.code.endsWith('T') ? 63 : 0)) return null;
  const toObis = (code: string): string => `${group}-0:${code.replace('T', String(tariff))}*255`;
  const register = createRegister(toObis(row.code), TOTALS.has(quantity), tariff ? undefined : row.name, row.rank);
  return row.alone ? { ...register, alone: createRegister(toObis(row.alone), false) } : register;
}

const lookedUp = new WeakMap<RecordHeader, (Register | null)[]>();

export function findRegister(header: RecordHeader, mediumGroup: MediumGroup): Register | null {
  let byGroup = lookedUp.get(header);
  if (!byGroup) lookedUp.set(header, (byGroup = []));
  const known = byGroup[mediumGroup.group];
  return known === undefined ? (byGroup[mediumGroup.group] = lookUp(header, mediumGroup)) : known;
}
