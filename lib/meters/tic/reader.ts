// Turns a TIC frame into a record. Its 6-bit sums let much damage through, and nothing guards the frame as a whole.
// So widths, labels and completeness are checked too.
import { DataError, toFinding } from '../../core/findings';
import { createRecord, reject, sha256Hex, type MeterRecord, type Reading } from '../../core/record';
import { compactTime } from '../../core/time';
import type { TimeZone } from '../../core/time-zone';
import { formatClock } from '../clock';
import { hasEvenParity, withoutTopBits } from '../framing/parity';
import { detectMode, malformed, parseGroup, splitLines, type Group, type Mode } from './groups';
import { CONTRACT_INDEXES, findQuantity, VALUE_NAMES } from './labels';

export interface TicDetails {
  mode: Mode;
  /** Groups that are no numbers, by label. */
  strings: Record<string, string>;
}

type TicRecord = MeterRecord<TicDetails>;

const ADDRESS_LABELS = { historic: 'ADCO', standard: 'ADSC' };
/** An index has nine digits, and starts again after them. */
const INDEX_CYCLE = 1e9;
/** The largest connection, 36 kVA, counts less than this while one frame is sent. */
const INDEX_DRIFT_WH = 25;

function lacking(label: string): DataError {
  return new DataError(
    'frame-incomplete',
    `The frame lacks ${label}, so lines were lost. If this recurs, check the wires at I1 and I2, and the adapter.`,
  );
}

/** H is winter and E summer. In lower case they say that the meter's clock cannot be trusted. */
function parseTimestamp(timestamp: string | undefined, zone: TimeZone | undefined): string | null {
  const local = timestamp && /^[EH]/.test(timestamp) ? compactTime(timestamp.slice(1)) : null;
  return local === null ? null : formatClock({ local, summer: timestamp?.startsWith('E') }, zone);
}

function addGroup(record: TicRecord, { label, timestamp, data }: Group, zone: TimeZone | undefined): void {
  const { mode, strings } = record.details;
  const quantity = findQuantity(label, mode);
  if (!quantity) {
    strings[label] = `${timestamp ?? ''} ${data}`.trim();
    return;
  }
  if (data.length !== quantity.digits || /\D/.test(data))
    throw malformed(`has no ${quantity.digits} digits in ${label}`);
  const value = Number(data);
  const name = VALUE_NAMES[label] ?? null;
  const reading: Reading = { obis: null, name, exact: String(value), value, unit: quantity.unit, label };
  const time = parseTimestamp(timestamp, zone);
  if (time !== null) reading.time = time;
  record.readings.push(reading);
}

/** The total is that of the contract's indexes, and of no others. */
function addHistoricTotal({ readings, details }: TicRecord): number | undefined {
  const contract = details.strings.OPTARIF;
  if (contract === undefined) {
    // During an overload, a three-phase meter sends short frames with its currents alone.
    if (readings.some(({ label }) => label?.startsWith('ADIR'))) return undefined;
    throw lacking('OPTARIF');
  }
  const labels = CONTRACT_INDEXES[contract.slice(0, 3)];
  for (const reading of readings) {
    if (reading.unit === 'Wh' && !labels?.includes(reading.label ?? '')) reading.name = null;
  }
  return labels?.reduce((total, label) => {
    const index = readings.find((reading) => reading.label === label);
    if (!index) throw lacking(label);
    return total + index.value;
  }, 0);
}

/** The supplier's ten indexes and the grid's four each divide the same total. That shows what a sum lets through. */
function checkStandardTotal({ readings }: TicRecord): void {
  const total = readings.find(({ label }) => label === 'EAST');
  if (!total) throw lacking('EAST');
  const differences = Object.entries({ EASF: 10, EASD: 4 }).flatMap(([prefix, count]) => {
    const indexes = readings.filter(({ label }) => label?.startsWith(prefix));
    const sum = indexes.reduce((sum, { value }) => sum + value, 0);
    return indexes.length === count ? Math.abs((sum % INDEX_CYCLE) - total.value) : [];
  });
  if (differences.length > 0 && Math.min(...differences) > INDEX_DRIFT_WH) {
    throw malformed('has a total (EAST) that is not the sum of its indexes');
  }
}

function fill(record: TicRecord, lines: string[], zone: TimeZone | undefined): void {
  const { details, readings, values } = record;
  const groups = new Map(lines.map((line) => parseGroup(line, details.mode)).map((group) => [group.label, group]));
  if (groups.size < lines.length) throw malformed('has a label twice');
  for (const group of groups.values()) addGroup(record, group, zone);
  const address = groups.get(ADDRESS_LABELS[details.mode]);
  if (!address) throw lacking("the meter's address");
  if (!/^\d{12}$/.test(address.data)) throw malformed(`has no 12 digits in ${address.label}`);
  if (groups.size === 1) {
    record.meterId = address.data;
    throw new DataError('no-readings', 'The meter sends only its address. Ask the grid operator to switch TIC on.');
  }
  if (details.mode === 'standard') checkStandardTotal(record);
  const total = details.mode === 'historic' ? addHistoricTotal(record) : undefined;
  // The first Linky meters write SINST1 for SINSTS.
  const pilotPower =
    groups.has('SINSTS') || groups.has('SINST2') ? undefined : readings.find(({ label }) => label === 'SINST1');
  if (pilotPower) pilotPower.name = 'apparentPower';
  for (const { name, value } of readings) if (name !== null) values[name] = value;
  if (total !== undefined && values.energyImport === undefined) {
    values.energyImport = total;
    record.derived = ['energyImport'];
  }
  const clock = groups.get('DATE')?.timestamp;
  record.meterId = address.data;
  record.time = parseTimestamp(clock, zone);
  record.proof = 'checksum';
  if (clock && /^[eh]/.test(clock)) {
    record.warnings.push({ code: 'status-flag', message: 'The meter reports a degraded clock, so there is no time.' });
  }
}

/** `wire` runs from STX to ETX. */
export function readFrame(wire: Buffer, zone: TimeZone | undefined): TicRecord {
  const hasParityBits = wire.readUInt8(0) >= 0x80;
  const bytes = hasParityBits ? withoutTopBits(wire) : wire;
  const raw = bytes.toString('latin1');
  const lines = splitLines(raw.slice(1, -1));
  const details: TicDetails = { mode: detectMode(lines[0] ?? ''), strings: {} };
  const record = createRecord({ id: sha256Hex(bytes), format: 'tic', details, raw });
  try {
    if (hasParityBits && !hasEvenParity(wire)) throw malformed('has a byte with the wrong parity');
    fill(record, lines, zone);
    return record;
  } catch (error) {
    // Damage may hold any byte, which text would not survive in a database.
    record.raw = wire.toString('hex');
    return reject(record, toFinding(error));
  }
}
