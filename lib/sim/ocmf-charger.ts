import { fixedDecimal } from '../core/decimal';
import { EPOCH_SECONDS } from './household';
import { ocmfTime, signedOcmf } from './ocmf-encoder';
import { Signer } from './signer';
import type { Source } from './source';

const TRANSACTION_STEPS = ['B', 'C', 'E'] as const;
const CHARGING_WATTS = 11_000;

interface Reading {
  step: string;
  seconds: number;
  counter: number;
  wattHours: number;
  card: number;
  isFaulty: boolean;
}

/** Writes and signs a simulated charger's records. */
export class ChargerSigner {
  readonly meterId: string;
  readonly signer: Signer;

  constructor(serial: number) {
    this.meterId = `SIM-OCMF-${String(serial).padStart(4, '0')}`;
    this.signer = new Signer(this.meterId);
  }

  sign({ step, seconds, counter, wattHours, card, isFaulty }: Reading, signer = this.signer): Buffer {
    const { meterId } = this;
    const reading = {
      TM: ocmfTime(seconds, 60),
      TX: step,
      RV: fixedDecimal(wattHours, -3),
      RI: '1-0:1.8.0',
      RU: 'kWh',
      RT: 'AC',
    };
    const payload = {
      ...{ FV: '1.0', GI: 'Meterproof simulator', GS: meterId, GV: '1', PG: `T${counter}`, MS: meterId },
      ...{ IS: true, IL: 'TRUSTED', IF: ['RFID_PLAIN'], IT: 'ISO14443', ID: `SIM-CARD-${card}` },
      RD: [{ ...reading, EF: isFaulty ? 'E' : '', ST: isFaulty ? 'E' : 'G' }],
    };
    return signedOcmf(payload, signer);
  }
}

/** These stay ahead of what an earlier run has sent. */
export function startingPointAt(now: number): { counter: number; wattHours: number; charge: number } {
  const age = Math.max(0, Math.floor(now / 1000) - EPOCH_SECONDS);
  return { counter: age, wattHours: age * 4, charge: age };
}

/**
 * Each call gives the next record: begin, a reading while charging, end, and so on. `tamper` and `forge` give a copy of
 * the next record beside the sequence, as an attacker would; `meter-error` and `gap` spoil the charge itself.
 */
export function simulateOcmf(serial: number): Source {
  const pen = new ChargerSigner(serial);
  let state: { step: number; counter: number; wattHours: number; seconds: number; charge: number } | undefined;
  const resting = (now: number): NonNullable<typeof state> => ({
    step: TRANSACTION_STEPS.length - 1,
    seconds: 0,
    ...startingPointAt(now),
  });
  return {
    meterId: pen.meterId,
    publicKey: pen.signer.publicKey,
    faults: ['tamper', 'forge', 'meter-error', 'gap'],
    setTotal(wattHours) {
      state ??= resting(Date.now());
      if (TRANSACTION_STEPS[state.step] === 'E') state.wattHours = Math.round(wattHours);
    },
    next(fault, now = Date.now()) {
      const last = state ?? resting(now);
      const step = (last.step + 1) % TRANSACTION_STEPS.length;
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
      const reading = {
        ...next,
        step: TRANSACTION_STEPS[step] ?? 'B',
        card: (next.charge % 4) + 1,
        isFaulty: fault === 'meter-error',
      };
      if (fault === 'forge') return pen.sign({ ...reading, wattHours: next.wattHours + 1000 }, new Signer('forger'));
      const record = pen.sign(reading);
      if (fault !== 'tamper') return record;
      return Buffer.from(
        record.toString().replace(fixedDecimal(next.wattHours, -3), fixedDecimal(next.wattHours + 1000, -3)),
      );
    },
  };
}
