import { BoundedMap } from '../../core/bounded-map';
import { isInteger } from '../../core/bytes';
import { scaleInteger } from '../../core/decimal';
import { toFinding, type Finding } from '../../core/findings';
import { LIMITS } from '../../core/limits';
import { formatNameplate } from '../../core/meter-id';
import { scaledReading, collectValues } from '../../core/readings';
import { createRecord, reject, sha256Hex, unreadableRecord, type MeterRecord, type Reading } from '../../core/record';
import { dlmsUnit } from '../../core/units';
import { deriveTotals } from '../tariffs';
import { unescaped, type CrcVariant } from './frame';
import { readListResponses, type ListResponse } from './messages';
import { dzgRepair, correctValues } from './quirks';
import { readStatus, type SmlStatus } from './status';
import { formatSmlTime, readSecondsIndex } from './time';

export interface SmlDetails {
  serverId: string | null;
  status: SmlStatus | null;
  /** Entries that are no numbers, by OBIS code: text where printable, else hex. */
  strings: Record<string, string>;
  /** The meter's own count of seconds, which is no date. */
  secondsIndex: number | null;
  crc: CrcVariant['name'];
  /** As hex. It is not checked here; tps-xml does that, given the key. */
  listSignature?: string;
}

const NO_READINGS: Finding = {
  code: 'no-readings',
  message: 'The frame is intact but holds no readings. The meter may be answering a request, or reporting an error.',
};

const FAULT_FLAG: Finding = {
  code: 'fault-flag',
  message: "The status word has the bit set that is said to mean a metering fault. Check the meter's display.",
};

function readEntries({ entries }: ListResponse, details: SmlDetails, warnings: Finding[]): Reading[] {
  const readings: Reading[] = [];
  for (const entry of entries) {
    const { obis, value, scaler } = entry;
    if (!isInteger(value)) {
      if (obis !== null && typeof value !== 'object') details.strings[obis] = String(value);
      continue;
    }
    const repaired = value < 0 ? dzgRepair(entry, details.serverId, details.status) : null;
    const reading = scaledReading(obis, repaired ?? value, scaler, dlmsUnit(entry.unit));
    if (repaired !== null) {
      const sent = `${obis ?? 'A power'} was sent as ${scaleInteger(value, scaler)} W while the meter draws energy`;
      const message = `${sent}. That is a known fault of this DZG firmware, so it is read as ${reading.exact} W.`;
      warnings.push({ code: 'dzg-sign-repaired', message });
    }
    const time = entry.time === null ? null : formatSmlTime(entry.time);
    if (time !== null) reading.time = time;
    readings.push(reading);
  }
  return readings;
}

const LONGEST_KEPT_ID = 64;
/** A meter repeats its id, so the nameplate's spelling is kept. */
const meterIds = new BoundedMap<string, string>(LIMITS.streams);

function toMeterId(serverId: string): string {
  if (serverId.length > LONGEST_KEPT_ID) return serverId;
  const known = meterIds.get(serverId);
  if (known !== undefined) return known;
  // A new string, since the id is a slice that would keep its whole frame alive.
  const bytes = Buffer.from(serverId, 'hex');
  const key = bytes.toString('hex');
  const meterId = formatNameplate(bytes) ?? key;
  meterIds.set(key, meterId);
  return meterId;
}

function createListRecord(list: ListResponse, id: string, raw: string, crc: CrcVariant): MeterRecord<SmlDetails> {
  const serverId = list.serverIdHex;
  const status = readStatus(list.entries);
  const secondsIndex = readSecondsIndex(list.sensorTime);
  const details: SmlDetails = { serverId, status, strings: {}, secondsIndex, crc: crc.name };
  if (list.signature) details.listSignature = list.signature.toString('hex');
  const warnings = status?.flags.includes('fatal-fault') ? [{ ...FAULT_FLAG }] : [];
  const readings = readEntries(list, details, warnings);
  const record = createRecord({
    id,
    format: 'sml',
    meterId: serverId && toMeterId(serverId),
    time: formatSmlTime(list.sensorTime) ?? readings.find(({ time }) => time)?.time ?? null,
    proof: 'checksum',
    readings,
    values: collectValues(readings),
    warnings,
    details,
    raw,
  });
  correctValues(record, status);
  deriveTotals(record, details.strings);
  return readings.length > 0 ? record : reject(record, NO_READINGS);
}

/** One record for each list in a frame whose CRC is right. */
export function readFrame(frame: Buffer, crc: CrcVariant, hasEscapes: boolean): MeterRecord[] {
  try {
    const raw = frame.toString('hex');
    const content = hasEscapes ? unescaped(frame) : frame;
    const lists = readListResponses(content, crc, hasEscapes ? content.toString('hex') : raw);
    if (lists.length === 0) return [unreadableRecord('sml', frame, NO_READINGS)];
    const id = sha256Hex(frame);
    return lists.map((list, index) => createListRecord(list, index === 0 ? id : sha256Hex(`${id}/${index}`), raw, crc));
  } catch (error) {
    return [unreadableRecord('sml', frame, toFinding(error))];
  }
}
