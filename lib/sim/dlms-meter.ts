// The telegram of a Kaifa MA309 in Vorarlberg: 376 bytes in two M-Bus frames, security byte 21.
import { AMPERE, VAR_HOUR, VOLT, WATT, WATT_HOUR } from '../core/units';
import {
  cipheredApdu,
  code,
  dateTime,
  mbusFrames,
  notification,
  octets,
  register,
  structure,
  u16,
  u32,
} from './dlms-encoder';
import { householdAt, integerBytes } from './household';
import type { Profile } from './load-profiles';
import { spoiled, WIRE_FAULTS, type Source } from './source';

/** Used where the simulator is given none. It is printed in the help, and is no secret. */
export const DEMO_KEY = Buffer.from('000102030405060708090a0b0c0d0e0f', 'hex');

function plaintextAt(now: number, serial: number, meterId: string, profile: Profile | undefined): Buffer {
  // Another phase of the day than an SML meter with the same number.
  const { watts, wattHours, exportWattHours, volts } = householdAt(now, serial + 0.37, profile);
  const clock = dateTime(now);
  const body = structure(
    code('0-0:1.0.0'),
    octets(clock),
    structure(code('0-0:96.1.0'), octets(Buffer.from(meterId))),
    structure(code('0-0:42.0.0'), octets(Buffer.from(`SIM${String(serial).padStart(13, '0')}`))),
    ...volts.map((volt, phase) => register(`1-0:${32 + 20 * phase}.7.0`, u16(volt * 10), -1, VOLT)),
    ...volts.map((volt, phase) =>
      register(`1-0:${31 + 20 * phase}.7.0`, u16((100 * Math.abs(watts)) / 3 / volt), -2, AMPERE),
    ),
    register('1-0:1.7.0', u32(Math.max(0, watts)), 0, WATT),
    register('1-0:2.7.0', u32(Math.max(0, -watts)), 0, WATT),
    register('1-0:1.8.0', u32(wattHours), 0, WATT_HOUR),
    register('1-0:2.8.0', u32(exportWattHours), 0, WATT_HOUR),
    register('1-0:3.8.0', u32(wattHours / 20), 0, VAR_HOUR),
    register('1-0:4.8.0', u32(wattHours / 7), 0, VAR_HOUR),
  );
  return notification(clock, body);
}

export function simulateDlms(serial: number, key: Buffer = DEMO_KEY, profile?: Profile): Source {
  const meterId = `1SIM02${String(serial).padStart(8, '0')}`;
  const systemTitle = Buffer.concat([Buffer.from('SIM\x10'), integerBytes(serial, 4)]);
  let counter = 0;
  return {
    meterId,
    faults: [...WIRE_FAULTS, 'wrong-key', 'lost-segment', 'replay'],
    next(fault, now = Date.now()) {
      if (fault !== 'replay') counter = Math.max(counter + 1, Math.floor(householdAt(now, serial).seconds));
      const usedKey = fault === 'wrong-key' ? Buffer.from(key.map((byte) => ~byte)) : key;
      const apdu = cipheredApdu(plaintextAt(now, serial, meterId, profile), {
        systemTitle,
        counter,
        securityByte: 0x21,
        key: usedKey,
      });
      return spoiled(Buffer.concat(mbusFrames(apdu).slice(0, fault === 'lost-segment' ? 1 : undefined)), fault);
    },
  };
}
