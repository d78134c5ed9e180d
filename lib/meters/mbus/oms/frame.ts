// The record of a wireless or wired M-Bus frame, filled in as its layers are read.
import { DataError, type Finding } from '../../../core/findings';
import { createRecord, sha256Hex, type MeterRecord } from '../../../core/record';
import type { TimeZone } from '../../../core/time-zone';
import { formatClock } from '../../clock';
import { derivePower } from '../../phases';
import type { Address } from './address';
import { readContent, type Naming } from './content';
import type { Transport } from './layers';
import { findMedium } from './media';
import type { Records } from './records';

export interface OmsDetails {
  link: 'oms';
  /** That of the transport header. */
  securityMode: number | null;
  accessNumber: number | null;
  /** Whether the header says so, at the link or the transport layer. Absent if it was not read that far. */
  isEncrypted?: boolean;
  isWireless?: boolean;
  maker?: string;
  deviceType?: number;
  /** The radio adapter's id, if it is not the meter's. */
  adapterId?: string;
  /** The transport header's status byte. */
  status?: number;
  /** Mode 7's counter. */
  frameCounter?: number;
  /** We have checked a CRC over all of its data. */
  hasCrc?: boolean;
  /** A wired meter has a further frame for this readout. */
  hasMore?: boolean;
  strings?: Record<string, string>;
}

export type OmsRecord = MeterRecord<OmsDetails>;

const STATUS_FLAGS = [
  { mask: 0x03, bits: 0x02, meaning: 'an error' },
  { mask: 0x03, bits: 0x03, meaning: 'an alarm' },
  { mask: 0x04, bits: 0x04, meaning: 'low power' },
  { mask: 0x08, bits: 0x08, meaning: 'a permanent error' },
  { mask: 0x10, bits: 0x10, meaning: 'a temporary error' },
];

export function createOmsRecord(content: Buffer, wire: Buffer): OmsRecord {
  const details: OmsDetails = { link: 'oms', securityMode: null, accessNumber: null };
  return createRecord({ id: sha256Hex(content), format: 'oms', details, raw: wire.toString('hex') });
}

export function identify(record: OmsRecord, { id, maker, deviceType }: Address): void {
  // An AMIS meter leaves its id zero. On the air, even that tells one meter from the others.
  record.meterId = id === '00000000' && !record.details.isWireless ? null : id;
  record.medium = findMedium(deviceType).medium;
  record.details.maker = maker;
  record.details.deviceType = deviceType;
}

/** A frame without an id, as an AMIS meter's, is no neighbour's that could be left out. */
export function isWanted({ meterId, details }: OmsRecord, meterIds: ReadonlySet<string>): boolean {
  return meterIds.size === 0 || meterId === null || meterIds.has(meterId) || meterIds.has(details.adapterId ?? '');
}

export function describe({ details }: OmsRecord, transport: Transport): void {
  const { mode, accessNumber, status, authentication } = transport;
  details.securityMode = mode;
  details.accessNumber = accessNumber;
  details.isEncrypted ||= mode !== 0;
  details.status = status;
  if (authentication) details.frameCounter = authentication.counter.readUInt32LE(0);
}

function statusWarnings(status: number): Finding[] {
  const flags = STATUS_FLAGS.filter(({ mask, bits }) => (status & mask) === bits).map(({ meaning }) => meaning);
  return flags.length > 0 ? [{ code: 'status-flag', message: `The meter reports ${flags.join(' and ')}.` }] : [];
}

export function fillContent(record: OmsRecord, records: Records, naming: Naming, zone: TimeZone | undefined): void {
  const { details } = record;
  const { readings, values, strings, clock, warnings } = readContent(records, naming);
  details.strings = strings;
  if (readings.length === 0) {
    const cause = records.makerData?.length ? " Its data is in the maker's own format, which is not read." : '';
    throw new DataError('no-readings', `The telegram holds no valid number in a standard record.${cause}`);
  }
  record.medium = naming.mediumGroup.medium;
  record.time = formatClock(clock, zone);
  record.readings = readings;
  record.values = values;
  record.warnings = details.status ? statusWarnings(details.status).concat(warnings) : warnings;
  derivePower(record);
}

export const hasWithheldValue = ({ warnings }: OmsRecord): boolean =>
  warnings.some(({ code }) => code === 'value-withheld');
