import { formatNameplate } from '../core/meter-id';
import { HERTZ, VOLT, WATT, WATT_HOUR } from '../core/units';
import { householdAt, integerBytes } from './household';
import type { Profile } from './load-profiles';
import { entry, list, octets, signed, smlFrame, unsigned } from './sml-encoder';
import { spoiled, WIRE_FAULTS, type Source } from './source';

/** FNN layout: load present, and voltage on all three phases. */
const STATUS = 0x1c0104;
const EXPORTING = 0x7800;

export function simulateSml(serial: number, profile?: Profile): Source {
  const serverId = Buffer.concat([Buffer.from('\x0a\x01SIM\x00', 'latin1'), integerBytes(serial, 4)]);
  let transaction = 0;
  return {
    meterId: formatNameplate(serverId) ?? serverId.toString('hex'),
    faults: WIRE_FAULTS,
    next(fault, now = Date.now()) {
      const { seconds, watts, wattHours, exportWattHours, volts } = householdAt(now, serial, profile);
      const entries = [
        entry('1-0:96.50.1*1', octets(Buffer.from('SIM'))),
        entry('1-0:96.1.0', octets(serverId)),
        entry('1-0:1.8.0', unsigned(wattHours * 10, 8), {
          status: watts < 0 ? STATUS | EXPORTING : STATUS,
          unit: WATT_HOUR,
          scaler: -1,
        }),
        entry('1-0:2.8.0', unsigned(exportWattHours * 10, 8), { unit: WATT_HOUR, scaler: -1 }),
        entry('1-0:16.7.0', signed(watts, 4), { unit: WATT, scaler: 0 }),
        ...volts.map((volt, phase) =>
          entry(`1-0:${32 + 20 * phase}.7.0`, unsigned(volt * 10, 2), { unit: VOLT, scaler: -1 }),
        ),
        entry('1-0:14.7.0', unsigned(500, 2), { unit: HERTZ, scaler: -1 }),
      ];
      const time = list(unsigned(1, 1), unsigned(seconds, 4));
      return spoiled(smlFrame(serverId, time, entries, (transaction += 3)), fault);
    },
  };
}
