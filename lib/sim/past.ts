// Thirteen months of the simulated meters' past, so that the demo's charts have something to show and to compare with.
import type { ValueName } from '../core/obis';
import type { MeterRecord } from '../core/record';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../core/time';
import { createIecDecoder, createMbusDecoder, createSmlDecoder } from '../meters/decoders';
import { QUARTER_HOUR, floorTo } from '../store/history/buckets';
import type { MeterToImport, SeriesToImport } from '../store/history/import';
import { DEMO_KEY, simulateDlms } from './dlms-meter';
import { householdAt, type HouseholdState } from './household';
import { simulateIec } from './iec-meter';
import { chance, type Profile } from './load-profiles';
import { ChargerSigner, startingPointAt } from './ocmf-charger';
import { simulateSml } from './sml-meter';

const CHARGING_WATTS = 11_000;
/** The gas meter on the flat's P1 port. */
const GAS_METER_ID = '7SIM0300000001';

/** The first of the month thirteen months ago, so that last year's same month is whole. */
function firstMidnight(now: number): Date {
  const today = new Date(now);
  return new Date(today.getFullYear(), today.getMonth() - 13);
}

/** Before this, the meters have only imported totals, which are stored much faster. */
const recentFrom = (now: number): number => floorTo(now - 35 * DAY_MS, QUARTER_HOUR);

/** Older readings keep only what the charts show. */
function withChartedValues(record: MeterRecord): MeterRecord {
  const charted = Object.entries(record.values).filter(([name]) => name === 'power' || name.startsWith('energy'));
  return { ...record, values: Object.fromEntries(charted) };
}

/** The time to the next reading. They come closer together towards now, as the history keeps them. */
function pauseAt(age: number): number {
  if (age > DAY_MS + QUARTER_HOUR) return QUARTER_HOUR;
  return age > 20 * MINUTE_MS ? MINUTE_MS : 5000;
}

/** Decoded from the very telegrams that the meters of the dashboard example would have sent, in order of time. */
export function* pastReadings(now: number): Generator<MeterRecord, void> {
  const meters = [
    { source: simulateSml(1, 'solar-house'), decoder: createSmlDecoder() },
    { source: simulateSml(2, 'workshop'), decoder: createSmlDecoder() },
    { source: simulateDlms(1, DEMO_KEY, 'heat-pump'), decoder: createMbusDecoder({ key: DEMO_KEY }) },
    { source: simulateIec(1, 'flat'), decoder: createIecDecoder() },
  ];
  for (let time = recentFrom(now); time < now; time += pauseAt(now - time)) {
    const receivedAt = new Date(time).toISOString();
    for (const { source, decoder } of meters) {
      for (const record of decoder.push(source.next(undefined, time)))
        yield { ...(now - time < HOUR_MS ? record : withChartedValues(record)), receivedAt };
    }
  }
}

/** The totals of those meters, up to their first reading. */
export function pastImports(now: number): MeterToImport[] {
  const first = firstMidnight(now).getTime();
  const times = Array.from(
    { length: (recentFrom(now) - first) / QUARTER_HOUR + 1 },
    (_, index) => first + index * QUARTER_HOUR,
  );
  const totals = (name: ValueName, profile: Profile, pick: (state: HouseholdState) => number): SeriesToImport => {
    const values = times.map((time) => Math.round(1000 * pick(householdAt(time, 1, profile))) / 1000);
    return { name, kind: 'totals', starts: times, ends: times, values };
  };
  const drawn = (profile: Profile): SeriesToImport =>
    totals('energyImport', profile, (state) => Math.round(state.wattHours));
  const flat = [
    drawn('flat'),
    totals('energyImportT1', 'flat', (state) => Math.round(state.lowTariffWattHours)),
    totals('energyImportT2', 'flat', (state) => Math.round(state.wattHours - state.lowTariffWattHours)),
  ];
  const house = [
    drawn('solar-house'),
    totals('energyExport', 'solar-house', (state) => Math.round(state.exportWattHours)),
  ];
  return [
    { meterId: simulateSml(1).meterId, medium: 'electricity', series: house },
    { meterId: simulateSml(2).meterId, medium: 'electricity', series: [drawn('workshop')] },
    { meterId: simulateDlms(1).meterId, medium: 'electricity', series: [drawn('heat-pump')] },
    { meterId: simulateIec(1).meterId, medium: 'electricity', series: flat },
    { meterId: GAS_METER_ID, medium: 'gas', series: [totals('volume', 'flat', (state) => state.gasM3)] },
  ];
}

interface PlannedCharge {
  begin: number;
  end: number;
  wattHours: number;
  card: number;
}

/** On about two evenings in three. Cars need more in winter. */
function planCharges(now: number): PlannedCharge[] {
  const charges: PlannedCharge[] = [];
  for (const midnight = firstMidnight(now); midnight.getTime() < now; midnight.setDate(midnight.getDate() + 1)) {
    const day = Math.round(midnight.getTime() / DAY_MS);
    const winter = Math.cos((Math.PI * midnight.getMonth()) / 6);
    const wattHours = Math.round((7000 + 22_000 * chance(day, 81)) * (1 + 0.15 * winter));
    const begin = midnight.getTime() + (16.5 + 4 * chance(day, 82)) * HOUR_MS;
    const end = begin + (HOUR_MS * wattHours) / CHARGING_WATTS;
    const card = 1 + Math.floor(4 * chance(day, 83));
    if (chance(day, 80) < 0.65 && end < now) charges.push({ begin, end, wattHours, card });
  }
  return charges;
}

/** The wallbox's OCMF records. The last charge but one has a fault. Their counter ends below the live simulator's. */
export function pastCharges(now: number): string[] {
  const signer = new ChargerSigner(1);
  const charges = planCharges(now);
  let counter = startingPointAt(now).counter - 2 * charges.length;
  let wattHours = 1_250_000;
  return charges.flatMap((charge, index) => {
    const sign = (step: string, time: number, isFaulty: boolean): string =>
      signer
        .sign({ step, seconds: Math.floor(time / 1000), counter: ++counter, wattHours, card: charge.card, isFaulty })
        .toString();
    const begin = sign('B', charge.begin, false);
    wattHours += charge.wattHours;
    return [begin, sign('E', charge.end, index === charges.length - 2)];
  });
}
