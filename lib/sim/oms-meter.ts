// An electricity meter on wireless M-Bus: one frame of format A a telegram, in security mode 7.
import { DEMO_KEY } from './dlms-meter';
import { householdAt } from './household';
import type { Profile } from './load-profiles';
import { inFormatA, littleEndian, radioAddress, radioFrame, securedLayers } from './oms-encoder';
import { spoiled, WIRE_FAULTS, type Source } from './source';

const ELECTRICITY = 0x02;
const REPLAYED_AGE_MS = 3_600_000;

const record = (header: string, value: number, width: number): Buffer =>
  Buffer.concat([Buffer.from(header, 'hex'), littleEndian(value, width)]);

function recordsAt(now: number, serial: number, profile: Profile | undefined): Buffer {
  // Another phase of the day than the other kinds with the same number.
  const { watts, wattHours, exportWattHours, volts } = householdAt(now, serial + 0.61, profile);
  return Buffer.concat([
    record('0602', 10 * wattHours, 6),
    record('06823c', 10 * exportWattHours, 6),
    record('042b', watts, 4),
    ...volts.map((volt, phase) => record(`02fdc8fc0${phase + 1}`, 10 * volt, 2)),
  ]);
}

export function simulateOms(serial: number, key: Buffer = DEMO_KEY, mode: 5 | 7 = 7, profile?: Profile): Source {
  const meterId = String(serial).padStart(8, '0');
  const address = radioAddress('SIM', meterId, ELECTRICITY);
  let latest = 0;
  return {
    meterId,
    faults: [...WIRE_FAULTS, 'wrong-key', 'replay', 'downgrade'],
    next(fault, now = Date.now()) {
      const time = fault === 'replay' ? now - REPLAYED_AGE_MS : now;
      let counter = Math.floor(householdAt(time, serial).seconds);
      if (fault !== 'replay') counter = latest = Math.max(latest + 1, counter);
      const layers = securedLayers(address, recordsAt(time, serial, profile), {
        mode: fault === 'downgrade' ? 0 : mode,
        key: fault === 'wrong-key' ? Buffer.from(key.map((byte) => ~byte)) : key,
        counter,
      });
      return spoiled(inFormatA(radioFrame(address, layers)), fault);
    },
  };
}
