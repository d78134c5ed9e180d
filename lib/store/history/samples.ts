// What a record tells of each meter's values, and when.
import { instantOf, isSetClock } from '../../billing/step';
import { whichMeter } from '../../core/meter-id';
import { VALUE_UNITS } from '../../core/obis';
import type { Proof } from '../../core/proof';
import { valuesOf } from '../../core/readings';
import type { Format, Medium, MeterRecord } from '../../core/record';
import type { Facts } from '../../receipts/facts';
import { factsOf } from '../../receipts/formats';
import { hasOffset } from '../../core/calendar';
import { DAY_MS } from '../../core/time';
import { markOf } from '../sql/marks';
import { keyText } from '../sql/driver';

export interface Sample {
  meterId: string;
  medium: Medium;
  format: Format;
  proof: Proof;
  isSigned: boolean;
  /** When the values held, and when they were received. */
  at: number;
  seen: number;
  values: Record<string, number>;
}

const CLOCK_WARNINGS = new Set(['clock-unset', 'time-unreliable']);

function knownIn(values: Record<string, number>): Record<string, number> {
  const known: Record<string, number> = {};
  for (const [name, value] of Object.entries(values))
    if (Object.hasOwn(VALUE_UNITS, name) && Number.isFinite(value)) known[name] = value;
  return known;
}

function trusted(time: string | null | undefined): number | undefined {
  const instant = typeof time === 'string' && hasOffset(time) ? instantOf(time) : null;
  return isSetClock(instant) ? instant : undefined;
}

/** Only a signed record's clock is believed, and only if it was set, tells its zone and is not in the future. */
function ownTimeOf(record: MeterRecord, facts: Facts | undefined): number | undefined {
  if (!record.signature || facts?.isClockUnset || record.warnings.some(({ code }) => CLOCK_WARNINGS.has(code)))
    return undefined;
  const time = trusted(record.time);
  return time !== undefined && time < Date.parse(record.receivedAt) + DAY_MS ? time : undefined;
}

function meterOf(record: MeterRecord, facts: Facts | undefined): string {
  const key = record.signature?.publicKey;
  const meter = whichMeter(record) ?? (key ? `key ${markOf(key).slice(0, 8)}` : record.format);
  // A gateway that names no meter has one for each socket, and their totals must not alternate in one chart.
  return keyText(facts?.isMeterUnnamed && facts.socket !== undefined ? `${meter}/${facts.socket}` : meter);
}

/** For an accepted record. The last sample is its own; the others are its sub-meters and its earlier readings. */
export function samplesOf(record: MeterRecord, withEarlier = true): Sample[] {
  const { format, proof, signature, medium = 'electricity' } = record;
  const facts = signature && factsOf(record);
  const [seen, ownTime] = [Date.parse(record.receivedAt), ownTimeOf(record, facts)];
  const meterId = meterOf(record, facts);
  const own: Sample = {
    meterId,
    medium,
    format,
    proof,
    isSigned: signature !== undefined,
    at: ownTime ?? seen,
    seen,
    values: knownIn(record.values),
  };
  const samples: Sample[] = [];
  for (const reading of ownTime === undefined || !withEarlier ? [] : record.readings) {
    const at = reading.time === record.time ? undefined : trusted(reading.time);
    if (at !== undefined && at < own.at) samples.push({ ...own, at, values: knownIn(valuesOf([reading])) });
  }
  for (const sub of record.subMeters ?? []) {
    samples.push({
      ...own,
      meterId: keyText(sub.meterId ?? `${meterId}/${sub.medium}`),
      medium: sub.medium,
      values: knownIn(sub.values),
    });
  }
  return [...samples.filter(({ values }) => Object.keys(values).length > 0), own];
}
