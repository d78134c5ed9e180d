// The power of a meter that sends it only for each phase.
import type { MeterRecord, Reading } from '../core/record';

/** The registers that give a phase's power a direction: its export, or the signed one. */
const PHASES = [
  { phase: 'L1', directed: /:(?:22|36)\.7\.0\*/ },
  { phase: 'L2', directed: /:(?:42|56)\.7\.0\*/ },
  { phase: 'L3', directed: /:(?:62|76)\.7\.0\*/ },
];

/** Undefined unless every phase of the meter has a power with a direction. */
export function addPhasePowers(values: Record<string, number>, readings: readonly Reading[]): number | undefined {
  if (values.powerL1 === undefined) return undefined;
  const isMeasured = (phase: string): boolean => `voltage${phase}` in values || `current${phase}` in values;
  const phases = PHASES.filter(({ phase }) => `power${phase}` in values || isMeasured(phase));
  const isSinglePhase = phases.length === 1 && isMeasured('L1');
  if (!isSinglePhase && phases.length < PHASES.length) return undefined;
  let sum = 0;
  for (const { phase, directed } of phases) {
    const power = values[`power${phase}`];
    if (power === undefined || !readings.some(({ obis }) => directed.test(obis ?? ''))) return undefined;
    sum += power;
  }
  return Number(sum.toFixed(6)) + 0;
}

export function derivePower(record: MeterRecord): void {
  const power = record.values.power === undefined ? addPhasePowers(record.values, record.readings) : undefined;
  if (power === undefined) return;
  record.values.power = power;
  (record.derived ??= []).push('power');
}
