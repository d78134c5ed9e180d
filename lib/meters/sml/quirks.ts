import type { Finding } from '../../core/findings';
import type { ValueName } from '../../core/obis';
import { collectValues } from '../../core/readings';
import type { MeterRecord, Reading } from '../../core/record';
import { exponentTo, WATT } from '../../core/units';
import { addPhasePowers } from '../phases';
import type { ListEntry } from './messages';
import type { SmlStatus } from './status';

const DZG_PREFIX = '0a01445a47';
const DZG_FAULTY_SERIALS = { from: 42_000_000, to: 59_999_999 };

const PHASE_EXPORT_FLAGS = new Map([
  ['1-0:36.7.0*255', 'export-l1'],
  ['1-0:56.7.0*255', 'export-l2'],
  ['1-0:76.7.0*255', 'export-l3'],
]);

const hasPhaseExport = (flags: string[]): boolean =>
  flags.includes('export-l1') || flags.includes('export-l2') || flags.includes('export-l3');

/** Old DZG firmware marks small unsigned powers as signed. Gives the right raw value, or null if this is no such case. */
export function dzgRepair(entry: ListEntry, serverId: string | null, status: SmlStatus | null): number | null {
  const { value, signedWidth, unit, obis } = entry;
  if (unit !== WATT || typeof value !== 'number' || value >= 0 || signedWidth > 2) return null;
  if (serverId?.length !== 20 || !serverId.startsWith(DZG_PREFIX)) return null;
  const serial = parseInt(serverId.slice(12), 16);
  if (serial < DZG_FAULTY_SERIALS.from || serial > DZG_FAULTY_SERIALS.to) return null;
  if (status?.layout !== 'fnn') return null;
  // One phase can flow against the sum. A single-phase meter sets no phase bits.
  const phaseFlag = PHASE_EXPORT_FLAGS.get(obis ?? '');
  const hasPhaseBits = phaseFlag !== undefined && hasPhaseExport(status.flags);
  if (hasPhaseBits ? status.flags.includes(phaseFlag) : status.direction === 'export') return null;
  return value + 2 ** (8 * signedWidth);
}

// Registers that stand in for a well-known value which the meter does not send under its usual code.
const STAND_INS = new Map<string | null, ValueName>([
  ['1-0:1.17.0*255', 'energyImport'], // EDL40
  ['1-2:2.8.0*255', 'energyExport'], // EasyMeter counts export on channel 2
  ['1-0:1.7.1*255', 'power'], // early EMH eHZ
]);

const isRegister = (prefix: string) => (reading: Reading) => reading.obis?.includes(prefix) === true;
const isImportTotal = isRegister(':1.8.');
const isExportTotal = isRegister(':2.8.');
const isSignedPower = isRegister(':16.7.0*');
const isExportPower = isRegister(':2.7.0*');

/** 15.7.0 is a magnitude; the status word has its sign. */
function powerFromMagnitude(
  { readings, values }: MeterRecord,
  status: SmlStatus | null,
  warnings: Finding[],
): number | null {
  const magnitude = readings.find(({ obis }) => obis === '1-0:15.7.0*255');
  if (!magnitude || exponentTo('W', magnitude.unit) !== 0) return null;
  if (magnitude.value <= 0) return magnitude.value;
  if (status?.direction === 'export') return -magnitude.value;
  const imports = values.energyImport !== undefined || readings.some(isImportTotal);
  if ((imports && status !== null) || !readings.some(isExportTotal)) return magnitude.value;
  const message = imports
    ? 'The meter counts both ways but sends its power (15.7.0) with no direction, so values.power is left out.'
    : 'The meter counts only export but marks no direction. values.power is as sent, and may mean feed-in.';
  warnings.push({ code: 'direction-unknown', message });
  return imports ? null : magnitude.value;
}

const PHASE_POWERS = [
  { name: 'powerL1', flag: 'export-l1' },
  { name: 'powerL2', flag: 'export-l2' },
  { name: 'powerL3', flag: 'export-l3' },
];

/** A one-way meter sends its powers as magnitudes, and only its status word says that energy flows out. */
function signByStatus(
  values: Record<string, number>,
  readings: Reading[],
  { direction, flags }: SmlStatus,
  warnings: Finding[],
): void {
  const hasPhaseBits = hasPhaseExport(flags);
  if ((direction === 'import' && !hasPhaseBits) || !readings.some(isSignedPower)) return;
  const phases = PHASE_POWERS.filter(({ name }) => name in values);
  if (['power', ...phases.map(({ name }) => name)].some((name) => (values[name] ?? 0) < 0)) return;
  const outward = phases.filter(({ flag }) => !hasPhaseBits || flags.includes(flag)).map(({ name }) => name);
  const magnitudes = [...(direction === 'export' ? ['power'] : []), ...outward].filter((name) => values[name]);
  if (magnitudes.length === 0) return;
  for (const name of magnitudes) {
    // Without a bit for each phase, there is no telling which of several flows out.
    if (name !== 'power' && !hasPhaseBits && phases.length > 1) Reflect.deleteProperty(values, name);
    else values[name] = -(values[name] ?? 0);
  }
  const message = 'The meter sends its power without a sign while its status says export, so values has it negative.';
  warnings.push({ code: 'sign-from-status', message });
}

function isPinLocked(readings: Reading[]): boolean {
  if (readings.some(({ unit }) => unit === 'W')) return false;
  const energies = readings.filter(({ unit }) => unit === 'Wh');
  return energies.some(({ value }) => value > 0) && energies.every(({ value }) => value % 1000 === 0);
}

/** Some meters send their phases as magnitudes. A negative one, or a status of import, shows that this one does not. */
function powerFromPhases({ values, readings }: MeterRecord, status: SmlStatus | null): number | undefined {
  const sum = addPhasePowers(values, readings);
  if (sum === undefined) return undefined;
  const isSigned =
    PHASE_POWERS.some(({ name }) => (values[name] ?? 0) < 0) ||
    readings.some(isRegister(':22.7.0*')) ||
    (status?.direction === 'import' && !hasPhaseExport(status.flags));
  return isSigned ? sum : undefined;
}

/** Completes and corrects the well-known values of a household meter, and warns of what the user should know. */
export function correctValues(record: MeterRecord, status: SmlStatus | null): void {
  const { readings, values, warnings } = record;
  for (const reading of readings) {
    const name = reading.name === null ? STAND_INS.get(reading.obis) : undefined;
    if (!name || name in values) continue;
    reading.name = name;
    Object.assign(values, collectValues([reading]));
  }
  // During export, the import register alone shows 0 or a magnitude.
  const isContradicted =
    status?.direction === 'export' &&
    (values.power ?? -1) >= 0 &&
    !readings.some(isSignedPower) &&
    !readings.some(isExportPower);
  if (isContradicted) delete values.power;
  if (values.power !== undefined) {
    if (status) signByStatus(values, readings, status, warnings);
    return;
  }
  const doubts: Finding[] = [];
  const power = powerFromMagnitude(record, status, doubts);
  const sum = power === null ? powerFromPhases(record, status) : undefined;
  if (sum !== undefined) {
    values.power = sum;
    record.derived = ['power'];
    return;
  }
  for (const doubt of doubts) warnings.push(doubt);
  if (power !== null) values.power = power;
  else if (isContradicted) {
    const message = 'The meter feeds in but sends only its import power, so values.power is left out.';
    warnings.push({ code: 'direction-unknown', message });
  } else if (isPinLocked(readings)) {
    const message =
      'The meter sends whole kWh and no power, as it does while locked. Enter the PIN from the meter operator, ' +
      'and switch on the extended data set (InF on).';
    warnings.push({ code: 'pin-locked', message });
  }
}
