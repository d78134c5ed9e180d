// Where a scale is assumed, physics is the check on it.
import type { Scale } from './profiles';

/** A number of a list, and the scale that is assumed for it. It loses the scale if that gives nonsense. */
export interface Assumption {
  raw: number;
  scale: Scale | undefined;
}

/** From a voltage transformer's 58 V to 400 V between phases. */
const VOLTS = { least: 50, most: 480 };
/** Less than a factor of ten apart from the most, so that only one power of ten can fit. */
const LEAST_MAINS_VOLTS = 90;
const VOLTAGE_EXPONENTS = [0, -1, -2, -3];
const USUAL_VOLTS = 240;
/** Phases can flow against each other, and so carry much current with no net power. */
const UNSEEN_VOLT_AMPERES = 25_000;
const MOST: Partial<Record<string, number>> = { W: 1e8, var: 1e8, A: 1e4, Wh: 1e12, varh: 1e12 };

const magnitude = ({ raw, scale }: Assumption): number => Math.abs(raw) * 10 ** (scale?.exponent ?? 0);
const addUp = (numbers: Assumption[]): number => numbers.reduce((sum, number) => sum + magnitude(number), 0);
const findLargest = (numbers: Assumption[]): number =>
  numbers.reduce((most, number) => Math.max(most, magnitude(number)), 0);

/** The highest phase decides, since another may be dead. */
function fitVoltages(voltages: Assumption[]): boolean {
  const highest = findLargest(voltages);
  if (highest === 0 || (highest >= VOLTS.least && highest <= VOLTS.most)) return true;
  const raw = voltages.reduce((most, voltage) => Math.max(most, Math.abs(voltage.raw)), 0);
  const exponent = VOLTAGE_EXPONENTS.find(
    (power) => raw * 10 ** power >= LEAST_MAINS_VOLTS && raw * 10 ** power <= VOLTS.most,
  );
  for (const voltage of voltages) voltage.scale = exponent === undefined ? undefined : { exponent, unit: 'V' };
  return exponent !== undefined;
}

/** Power only bounds a current, so a wrong scale can be seen but the right one not inferred. */
function currentsFit(currents: Assumption[], powers: Assumption[]): boolean {
  if (powers.length === 0) return true;
  const power = findLargest(powers);
  const roundedUp = currents.map(({ raw, scale }) => ({ raw: Math.abs(raw) + 1, scale }));
  const isTooLow = currents.length === 3 && 3 * USUAL_VOLTS * addUp(roundedUp) < power;
  return !isTooLow && USUAL_VOLTS * addUp(currents) <= 10 * power + UNSEEN_VOLT_AMPERES;
}

/** Corrects or takes away the scales that cannot be right. False if one was taken away. */
export function checkAssumptions(numbers: readonly Assumption[]): boolean {
  const measuring = (...units: string[]): Assumption[] =>
    numbers.filter(({ scale }) => units.includes(scale?.unit ?? ''));
  const voltagesFit = fitVoltages(measuring('V'));
  const wrong = numbers.filter((number) => magnitude(number) > (MOST[number.scale?.unit ?? ''] ?? Infinity));
  for (const number of wrong) number.scale = undefined;
  const currents = measuring('A');
  const doCurrentsFit = currentsFit(currents, measuring('W', 'var'));
  if (!doCurrentsFit) for (const current of currents) current.scale = undefined;
  return voltagesFit && doCurrentsFit && wrong.length === 0;
}
