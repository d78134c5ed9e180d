// What a record tells of each meter's values, and when.
import { hasOffset } from '../../core/calendar';
import { hostClock, isSetTime, type ClockState } from '../../core/host-clock';
import { whichMeter } from '../../core/meter-id';
import { VALUE_UNITS } from '../../core/obis';
import type { Proof } from '../../core/proof';
import { collectValues } from '../../core/readings';
import type { Format, Medium, MeterRecord, SubMeter } from '../../core/record';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import type { Facts } from '../../receipts/facts';
import { readFacts } from '../../receipts/formats';
import { keyText } from '../sql/driver';
import { shortHash } from '../sql/ids';

export interface Sample {
  meterId: string;
  medium: Medium;
  format: Format;
  proof: Proof;
  isSigned: boolean;
  /** The port or topic that it came from. */
  source?: string;
  /** When the values held, and when they were received. */
  at: number;
  seen: number;
  /** `at` was given with the values, and owes nothing to the host's clock. */
  hasOwnTime?: true;
  /** Present if `seen` was read from this host's clock. */
  clock?: ClockState;
  /** A sub-meter's own time, as it sent it. Each telegram repeats it until the sub-meter is read again. */
  stamp?: string;
  values: Record<string, number>;
}

/** Before DSMR 5, a gas meter is read once an hour. */
export const SUB_METER_PACE_MS = HOUR_MS;

const ZONE_STEP_MS = 15 * MINUTE_MS;
const CLOCK_WARNINGS = new Set(['clock-unset', 'time-unreliable']);

function keepKnown(values: Record<string, number>): Record<string, number> {
  const known: Record<string, number> = {};
  for (const [name, value] of Object.entries(values))
    if (Object.hasOwn(VALUE_UNITS, name) && Number.isFinite(value)) known[name] = value;
  return known;
}

/** Only a time that was set and tells its zone. */
function parseInstant(time: string | null | undefined): number | undefined {
  const instant = typeof time === 'string' && hasOffset(time) ? Date.parse(time) : NaN;
  return isSetTime(instant) ? instant : undefined;
}

/** Only a signed record's clock and a plain reading's `time` are believed, and only if they are not in the future. */
function findOwnTime(record: MeterRecord, facts: Facts | undefined, seen: number): number | undefined {
  if (!record.signature && record.format !== 'plain') return undefined;
  if (facts?.isClockUnset || record.warnings.some(({ code }) => CLOCK_WARNINGS.has(code))) return undefined;
  const time = parseInstant(record.time);
  return time !== undefined && (time < seen + DAY_MS || !isSetTime(seen)) ? time : undefined;
}

function nameMeter(record: MeterRecord, facts: Facts | undefined): string {
  const key = record.signature?.publicKey;
  const meter = whichMeter(record) ?? (key ? `key ${shortHash(key).slice(0, 8)}` : record.format);
  // A gateway that names no meter has one for each socket, and their totals must not alternate in one chart.
  return keyText(facts?.isMeterUnnamed && facts.socket !== undefined ? `${meter}/${facts.socket}` : meter);
}

/** A sub-meter's time is measured against its telegram's, since that clock may be wrong or tell no zone. */
function timeSubMeter({ time }: SubMeter, telegramTime: string | null, seen: number): number {
  if (typeof time !== 'string' || typeof telegramTime !== 'string') return seen;
  const isZoned = hasOffset(time) && hasOffset(telegramTime);
  const parse = (text: string): number => Date.parse(isZoned ? text : `${text.slice(0, 19)}Z`);
  const read = parse(time);
  const sent = parse(telegramTime);
  if (!isSetTime(read) || !(read <= sent)) return seen;
  // Where the two clocks agree but for a zone, a reading on the hour stays on the hour.
  const zoneMs = ZONE_STEP_MS * Math.round((seen - sent) / ZONE_STEP_MS);
  return Math.abs(seen - sent - zoneMs) < MINUTE_MS ? Math.min(read + zoneMs, seen) : seen - (sent - read);
}

/** For an accepted record. The last sample is its own; the others are its sub-meters and its earlier readings. */
export function extractSamples(record: MeterRecord, withEarlier = true): Sample[] {
  const { format, signature } = record;
  const facts = signature && readFacts(record);
  const { time: seen, clock } = hostClock.placeArrival(Date.parse(record.receivedAt));
  const ownTime = findOwnTime(record, facts, seen);
  const meterId = nameMeter(record, facts);
  const own: Sample = {
    meterId,
    medium: record.medium ?? 'electricity',
    format,
    proof: format === 'plain' ? 'none' : record.proof,
    isSigned: signature !== undefined && format !== 'plain',
    source: record.source === undefined ? undefined : keyText(record.source),
    at: ownTime ?? seen,
    seen,
    hasOwnTime: ownTime === undefined ? undefined : true,
    clock,
    values: keepKnown(record.values),
  };
  const samples: Sample[] = [];
  for (const reading of ownTime === undefined || !withEarlier ? [] : record.readings) {
    const at = reading.time === record.time ? undefined : parseInstant(reading.time);
    if (at !== undefined && at < own.at) samples.push({ ...own, at, values: keepKnown(collectValues([reading])) });
  }
  for (const sub of record.subMeters ?? []) {
    samples.push({
      ...own,
      meterId: keyText(sub.meterId ?? `${meterId}/${sub.medium}`),
      medium: sub.medium,
      at: timeSubMeter(sub, record.time, own.at),
      stamp: typeof sub.time === 'string' ? keyText(sub.time) : undefined,
      values: keepKnown(sub.values),
    });
  }
  return [...samples.filter(({ values }) => Object.keys(values).length > 0), own];
}
