import { fixedDecimal } from '../core/decimal';
import { EPOCH_SECONDS } from './household';
import { ocmfTime, signedOcmf } from './ocmf-encoder';
import { Signer } from './signer';
import type { Source } from './source';

const MARKS = ['B', 'C', 'E'] as const;
const CHARGING_WATTS = 11_000;

/**
 * Each call gives the next record: begin, a reading while charging, end, and so on. `tamper` and `forge` give a copy of
 * the next record beside the sequence, as an attacker would; `meter-error` and `gap` spoil the charge itself.
 */
export function simulateOcmf(serial: number): Source {
  const meterId = `SIM-OCMF-${String(serial).padStart(4, '0')}`;
  const signer = new Signer(meterId);
  let state: { step: number; counter: number; wattHours: number; seconds: number; charge: number } | undefined;
  return {
    meterId,
    publicKey: signer.publicKey,
    faults: ['tamper', 'forge', 'meter-error', 'gap'],
    next(fault, now = Date.now()) {
      const age = Math.max(0, Math.floor(now / 1000) - EPOCH_SECONDS);
      // These starts stay ahead of what an earlier run has sent.
      const last = state ?? { step: MARKS.length - 1, counter: age, wattHours: age * 4, seconds: 0, charge: age };
      const step = (last.step + 1) % MARKS.length;
      const seconds = Math.max(Math.floor(now / 1000), last.seconds + 1);
      const charged =
        step === 0 ? 0 : ((seconds - last.seconds) * CHARGING_WATTS * (0.9 + 0.1 * Math.sin(seconds))) / 3600;
      const counter = last.counter + (fault === 'gap' ? 2 : 1);
      const next = {
        step,
        counter,
        seconds,
        wattHours: last.wattHours + Math.round(charged),
        charge: last.charge + Number(step === 0),
      };
      if (fault !== 'tamper' && fault !== 'forge') state = next;
      const isFaulty = fault === 'meter-error';
      const energy = fixedDecimal(next.wattHours + (fault === 'forge' ? 1000 : 0), -3);
      const reading = { TM: ocmfTime(seconds, 60), TX: MARKS[step], RV: energy, RI: '1-0:1.8.0', RU: 'kWh', RT: 'AC' };
      const payload = {
        ...{ FV: '1.0', GI: 'Meterproof simulator', GS: meterId, GV: '1', PG: `T${counter}`, MS: meterId },
        ...{ IS: true, IL: 'TRUSTED', IF: ['RFID_PLAIN'], IT: 'ISO14443', ID: `SIM-CARD-${(next.charge % 4) + 1}` },
        RD: [{ ...reading, EF: isFaulty ? 'E' : '', ST: isFaulty ? 'E' : 'G' }],
      };
      const record = signedOcmf(payload, fault === 'forge' ? new Signer('forger') : signer);
      if (fault !== 'tamper') return record;
      return Buffer.from(record.toString().replace(energy, fixedDecimal(next.wattHours + 1000, -3)));
    },
  };
}
