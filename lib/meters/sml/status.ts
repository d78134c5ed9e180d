import { isInteger } from '../../core/bytes';
import type { ListEntry } from './messages';

export interface SmlStatus {
  /** The low 32 bits as sent. */
  word: number;
  layout: 'fnn' | 'edl';
  direction: 'import' | 'export';
  flags: string[];
}

// Only the direction bits are proven on captures; the others are as other decoders read them.
const LAYOUTS = {
  fnn: {
    exportBit: 11,
    flags: [
      [8, 'load'],
      [9, 'magnetic-tampering'],
      [10, 'cover-opened'],
      [12, 'export-l1'],
      [13, 'export-l2'],
      [14, 'export-l3'],
      [15, 'phase-order'],
      [16, 'reverse-lock'],
      [17, 'fatal-fault'],
      [18, 'voltage-l1'],
      [19, 'voltage-l2'],
      [20, 'voltage-l3'],
    ],
  },
  edl: {
    exportBit: 5,
    flags: [
      [0, 'fatal-fault'],
      [3, 'clock-synchronised'],
      [4, 'reverse-lock'],
      [6, 'magnetic-tampering'],
      [7, 'load'],
    ],
  },
} as const;

const STATUS_REGISTER = /^1-0:96\.5\.[05]\*/;

function findStatusWord(entries: readonly ListEntry[]): number | null {
  const word =
    entries.find(({ status, unit }) => status !== null && unit !== 0)?.status ??
    entries.find(({ obis }) => obis?.startsWith('1-0:96.5.') && STATUS_REGISTER.test(obis))?.value;
  if (!isInteger(word)) return null;
  return typeof word === 'number' ? word >>> 0 : Number(BigInt.asUintN(32, word));
}

export function readStatus(entries: readonly ListEntry[]): SmlStatus | null {
  const word = findStatusWord(entries);
  if (word === null) return null;
  const layout = (word & 0xff) === 0x04 ? 'fnn' : 'edl';
  const { exportBit, flags: bits } = layout === 'fnn' ? LAYOUTS.fnn : LAYOUTS.edl;
  const flags: string[] = [];
  for (const flag of bits) if ((word >> flag[0]) & 1) flags.push(flag[1]);
  return { word, layout, direction: (word >> exportBit) & 1 ? 'export' : 'import', flags };
}
