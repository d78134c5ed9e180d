// The frame of a single-phase Linky with off-peak hours, in standard mode or in historic mode.
import { computeChecksum, type Mode } from '../meters/tic/groups';
import { householdAt } from './household';
import type { Profile } from './load-profiles';
import { spoiled, WIRE_FAULTS, type Source } from './source';

const POWER_FACTOR = 0.95;

/** Each group is a label and its fields. */
export function ticFrame(mode: Mode, groups: readonly (readonly string[])[]): Buffer {
  const lines = groups.map((fields) => {
    const text = mode === 'standard' ? `${fields.join('\t')}\t` : fields.join(' ');
    return `\n${text}${mode === 'standard' ? '' : ' '}${computeChecksum(text)}\r`;
  });
  return Buffer.from(`\x02${lines.join('')}\x03`, 'latin1');
}

const digits = (value: number, width: number): string => String(Math.floor(value)).padStart(width, '0');

/** In French winter time. */
const stamp = (unixMilliseconds: number): string =>
  `H${new Date(unixMilliseconds + 3_600_000).toISOString().slice(2, 19).replace(/\D/g, '')}`;

export function simulateTic(serial: number, profile?: Profile, mode: Mode = 'standard'): Source {
  // An address has only digits. It opens with the maker's number, and here with 99.
  const meterId = `9900${digits(serial, 8)}`;
  return {
    meterId,
    faults: WIRE_FAULTS,
    next(fault, now = Date.now()) {
      // Another phase of the day than the other kinds of meter with the same number.
      const state = householdAt(now, serial + 0.83, profile);
      const offPeak = Math.floor(state.lowTariffWattHours);
      const peak = Math.floor(state.wattHours - state.lowTariffWattHours);
      const voltAmperes = state.watts / POWER_FACTOR;
      const amperes = digits(Math.round(Math.abs(voltAmperes) / state.volts[0]), 3);
      const drawn = digits(Math.max(0, voltAmperes), 5);
      const indexes = (prefix: string, count: number): string[][] =>
        Array.from({ length: count }, (_, at) => [prefix + digits(at + 1, 2), digits([offPeak, peak][at] ?? 0, 9)]);
      const groups = {
        historic: [
          ['ADCO', meterId],
          ['OPTARIF', 'HC..'],
          ['ISOUSC', '60'],
          ['HCHC', digits(offPeak, 9)],
          ['HCHP', digits(peak, 9)],
          ['PTEC', state.isLowTariff ? 'HC..' : 'HP..'],
          ['IINST', amperes],
          ['PAPP', drawn.replace(/.$/, '0')],
          ['MOTDETAT', '000000'],
        ],
        standard: [
          ['ADSC', meterId],
          ['VTIC', '02'],
          ['DATE', stamp(now), ''],
          ['NGTF', 'H PLEINE/CREUSE '],
          ['EAST', digits(offPeak + peak, 9)],
          ...indexes('EASF', 10),
          ...indexes('EASD', 4),
          ['EAIT', digits(state.exportWattHours, 9)],
          ['IRMS1', amperes],
          ['URMS1', digits(state.volts[0], 3)],
          ['SINSTS', drawn],
          ['SINSTI', digits(Math.max(0, -voltAmperes), 5)],
          ['MSG1', 'METERPROOF SIM'.padEnd(32)],
          ['NTARF', state.isLowTariff ? '01' : '02'],
        ],
      };
      return spoiled(ticFrame(mode, groups[mode]), fault);
    },
  };
}
