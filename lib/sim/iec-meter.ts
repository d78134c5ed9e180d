// The P1 telegram of a Dutch DSMR 5 meter: two tariffs and no total, a gas meter on channel 1, and a CRC.
import { crc16Arc } from '../core/checksums';
import { householdAt } from './household';
import type { Profile } from './load-profiles';
import { spoiled, WIRE_FAULTS, type Source } from './source';

const GAS_INTERVAL_MS = 300_000;

/** `lines` are the ident and the data sets. */
export function dsmrTelegram([ident = '', ...sets]: readonly string[]): Buffer {
  const covered = Buffer.from([ident, '', ...sets, '!'].join('\r\n'), 'latin1');
  const crc = crc16Arc(covered).toString(16).toUpperCase().padStart(4, '0');
  return Buffer.concat([covered, Buffer.from(`${crc}\r\n`)]);
}

const padded = (value: number, width: number, places: number): string => value.toFixed(places).padStart(width, '0');
const asHex = (id: string): string => Buffer.from(id).toString('hex').toUpperCase();

/** In Central European standard time. */
const stamp = (unixMilliseconds: number): string =>
  `${new Date(unixMilliseconds + 3_600_000).toISOString().slice(2, 19).replace(/\D/g, '')}W`;

export function simulateIec(serial: number, profile?: Profile): Source {
  const digits = String(serial).padStart(8, '0');
  const meterId = `1SIM03${digits}`;
  // Another phase of the day than the other kinds of meter with the same number.
  const stateAt = (now: number): ReturnType<typeof householdAt> => householdAt(now, serial + 0.71, profile);
  return {
    meterId,
    faults: WIRE_FAULTS,
    next(fault, now = Date.now()) {
      const { watts, wattHours, lowTariffWattHours, exportWattHours, isLowTariff, volts } = stateAt(now);
      const gasReadAt = now - (now % GAS_INTERVAL_MS);
      const kilo = (value: number, width: number): string => padded(value / 1000, width, 3);
      const telegram = dsmrTelegram([
        '/SIM5\\2METERPROOF',
        '1-3:0.2.8(50)',
        `0-0:1.0.0(${stamp(now)})`,
        `0-0:96.1.1(${asHex(meterId)})`,
        `1-0:1.8.1(${kilo(lowTariffWattHours, 10)}*kWh)`,
        `1-0:1.8.2(${kilo(wattHours - lowTariffWattHours, 10)}*kWh)`,
        '1-0:2.8.1(000000.000*kWh)',
        `1-0:2.8.2(${kilo(exportWattHours, 10)}*kWh)`,
        `0-0:96.14.0(${isLowTariff ? '0001' : '0002'})`,
        `1-0:1.7.0(${kilo(Math.max(0, watts), 6)}*kW)`,
        `1-0:2.7.0(${kilo(Math.max(0, -watts), 6)}*kW)`,
        ...volts.map((volt, phase) => `1-0:${32 + 20 * phase}.7.0(${padded(volt, 5, 1)}*V)`),
        ...volts.map((volt, phase) => `1-0:${31 + 20 * phase}.7.0(${padded(Math.abs(watts) / 3 / volt, 3, 0)}*A)`),
        '0-1:24.1.0(003)',
        `0-1:96.1.0(${asHex(`7SIM03${digits}`)})`,
        `0-1:24.2.1(${stamp(gasReadAt)})(${padded(stateAt(gasReadAt).gasM3, 9, 3)}*m3)`,
      ]);
      return spoiled(telegram, fault);
    },
  };
}
