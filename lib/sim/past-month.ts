// A month of the simulated meters' past, so that the demo's charts have something to show.
import type { MeterRecord } from '../core/record';
import { createIecDecoder, createMbusDecoder, createSmlDecoder } from '../meters/decoders';
import { DEMO_KEY, simulateDlms } from './dlms-meter';
import { simulateIec } from './iec-meter';
import { ChargerPen, startingPointAt } from './ocmf-charger';
import { simulateSml } from './sml-meter';

const MINUTE_MS = 60_000;
const DAY_MS = 1440 * MINUTE_MS;
const DAYS = 31;

export function* pastReadings(now: number): Generator<MeterRecord, void> {
  const meters = [
    [simulateSml(1), createSmlDecoder()],
    [simulateSml(2), createSmlDecoder()],
    [simulateDlms(1), createMbusDecoder({ key: DEMO_KEY })],
    [simulateIec(1), createIecDecoder()],
  ] as const;
  for (let age = DAYS * DAY_MS; age > 0; age -= (age > DAY_MS ? 30 : 3) * MINUTE_MS) {
    const receivedAt = new Date(now - age).toISOString();
    for (const [source, decoder] of meters) {
      for (const record of decoder.push(source.next(undefined, now - age))) yield { ...record, receivedAt };
    }
  }
}

/** OCMF records of a charge on most days, one of them with a fault. They end where the live simulator begins. */
export function pastCharges(now: number): string[] {
  const pen = new ChargerPen(1);
  const days = Array.from({ length: DAYS }, (_, index) => DAYS - index).filter((day) => day % 4 !== 3);
  const energyOf = (day: number): number => 6000 + ((day * 7919) % 27_000);
  let { counter, wattHours } = startingPointAt(now - MINUTE_MS);
  counter -= 2 * days.length + 1;
  wattHours -= days.reduce((sum, day) => sum + energyOf(day), 0);
  return days.flatMap((day) => {
    const begin = Math.floor((now - day * DAY_MS) / 1000) - ((day * 4001) % 30_000);
    const sign = (mark: string, seconds: number, isFaulty = false): string =>
      pen.sign({ mark, seconds, counter: ++counter, wattHours, card: (day % 3) + 1, isFaulty }).toString();
    const first = sign('B', begin);
    wattHours += energyOf(day);
    return [first, sign('E', begin + Math.round(energyOf(day) / 3), day === 2)];
  });
}
