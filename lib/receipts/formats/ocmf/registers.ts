// What the OBIS code in RI stands for. Meters mix decimal and hex, so the groups are compared as text.
import { BoundedMap } from '../../../core/bounded-map';
import type { ValueName } from '../../../core/obis';

export interface Register {
  /** One spelling for all the ways to write this register. */
  key: string;
  name: ValueName | null;
  /** Lower is preferred for billing and for `values`; null if it is never billed. */
  rank: number | null;
  isExport: boolean;
}

// Group C of an energy register, in order of preference: what reaches the vehicle comes before what leaves the mains.
const QUANTITIES: [string, ValueName | null, 'import' | 'export'][] = [
  ['98', 'chargeEnergy', 'import'], // DZG
  ['B3', 'chargeEnergy', 'import'],
  ['B1', 'energyImport', 'import'],
  ['B2', 'chargeEnergy', 'import'],
  ['B0', 'energyImport', 'import'],
  ['1', 'energyImport', 'import'],
  ['9E', null, 'import'],
  ['C3', null, 'export'],
  ['C1', 'energyExport', 'export'],
  ['C2', null, 'export'],
  ['C0', 'energyExport', 'export'],
  ['2', 'energyExport', 'export'],
];

// Group F, in order of preference: a BSM's register for one charge, the loss-compensated value, the present one.
const PERIODS = ['198', '200', 'FF'];
const PERIOD_SPELLINGS: Partial<Record<string, string>> = { '': 'FF', 0: 'FF', 255: 'FF', C6: '198', C8: '200' };

const SEPARATED = /^(?:(\w{1,3})-(\w{1,3}):)?(\w{1,3})\.(\w{1,3})\.(\w{1,3})(?:[*.&](\w{1,3}))?$/;
const PACKED = /^(\w\w)(\w\w)(\w\w)(\w\w)(\w\w)(\w\w)$/;

function chooseName(total: ValueName | null, tariff: string, period: string): ValueName | null {
  if (total === 'energyImport' && period === '198') return 'chargeEnergy';
  if (tariff === '0' || tariff === 'E') return total;
  const hasTariffs = total === 'energyImport' || total === 'energyExport';
  return hasTariffs && (tariff === '1' || tariff === '2') ? `${total}T${tariff}` : null;
}

function classify(code: string): Register {
  const text = code.trim().toUpperCase();
  const groups: (string | undefined)[] | undefined = (SEPARATED.exec(text) ?? PACKED.exec(text))?.slice(1);
  if (!groups) return { key: text, name: null, rank: null, isExport: false };
  const [medium = '1', channel = '0', quantity = '', kind, tariff = '', written = ''] = groups.map((group) =>
    group?.replace(/^0+(?=.)/, ''),
  );
  const period = PERIOD_SPELLINGS[written] ?? written;
  const key = [medium, channel, quantity, kind, tariff, period].join('.');
  const row = QUANTITIES.findIndex(([group]) => group === quantity);
  const [, total = null, direction] = QUANTITIES[row] ?? [];
  if (medium !== '1' || kind !== '8' || !direction || !PERIODS.includes(period)) {
    return { key, name: null, rank: null, isExport: false };
  }
  const isTariff = tariff !== '0' && tariff !== 'E';
  // The plain export register stands beside the import in many records, and is no charge by itself.
  const rank = quantity === '2' ? null : row * 10 + PERIODS.indexOf(period) * 2 + Number(isTariff);
  return { key, name: chooseName(total, tariff, period), rank, isExport: direction === 'export' };
}

/** RI was optional in early versions. */
const UNNAMED: Register = { key: '', name: null, rank: 1000, isExport: false };
const LONGEST_CODE = 40;
const known = new BoundedMap<string, Register>(1000);

export function lookUpRegister(code: string | null): Register {
  if (code === null) return UNNAMED;
  let register = known.get(code);
  if (!register) {
    // A copy, because a slice of a document would keep the whole document alive.
    const copy = Buffer.from(code).toString();
    register = classify(copy);
    if (code.length <= LONGEST_CODE) known.set(copy, register);
  }
  return register;
}
