// Samples are committed to an inbox, which is cheap, and worked into the history in bulk before anyone asks.
import { addTo, groupBy } from '../../core/objects';
import { Turns } from '../../core/turns';
import { DAY_MS } from '../../core/time';
import { newTicket } from '../sql/marks';
import { chunksOf, type Sql, type Value } from '../sql/driver';
import { bucketRows, mergeBuckets, MINUTE, startOf, type Point } from './buckets';
import { hear, isOvertaken, lastMeterNumber, metersNamed, newMeter, saveMeters, type Meter } from './meters';
import type { Sample } from './samples';

const SAMPLES_IN_A_ROW = 250;
const SAMPLES_AT_ONCE = 2000;

const READINGS_KEPT_MS = DAY_MS;
/** However old they are, so that a meter which sends seldom keeps every reading for long. */
const FEWEST_READINGS_KEPT = 2000;
const MINUTES_KEPT_MS = 14 * DAY_MS;
const READINGS_BETWEEN_THINNINGS = 1000;

export function putSamples(sql: Sql, samples: readonly Sample[]): Promise<void> {
  return sql.insert(
    'meterproof_inbox (ticket, samples)',
    [...chunksOf(samples, SAMPLES_IN_A_ROW)].map((chunk) => [newTicket(), JSON.stringify(chunk)]),
  );
}

/** The newest ticket in the inbox. */
export async function newestUndigested(sql: Sql): Promise<string | undefined> {
  return (
    (await sql.all<{ ticket: string | null }>('SELECT max(ticket) AS ticket FROM meterproof_inbox'))[0]?.ticket ??
    undefined
  );
}

async function takeSamples(sql: Sql, until: string): Promise<Sample[]> {
  const samples: Sample[] = [];
  while (samples.length < SAMPLES_AT_ONCE) {
    const rows = await sql.all<{ samples: string }>(
      'DELETE FROM meterproof_inbox WHERE ticket IN (SELECT ticket FROM meterproof_inbox WHERE ticket <= ? ORDER BY ticket LIMIT 8) RETURNING samples',
      until,
    );
    if (rows.length === 0) break;
    for (const row of rows) samples.push(...(JSON.parse(row.samples) as Sample[]));
  }
  return samples;
}

async function thin(sql: Sql, meter: Meter): Promise<void> {
  meter.added = 0;
  const [oldestKept] = await sql.all<{ at: number }>(
    `SELECT at FROM meterproof_readings WHERE meter = ? ORDER BY at DESC LIMIT 1 OFFSET ${FEWEST_READINGS_KEPT}`,
    meter.number,
  );
  if (!oldestKept) return;
  meter.readingsFrom = Math.max(meter.readingsFrom, Math.min(oldestKept.at, meter.at - READINGS_KEPT_MS));
  meter.minutesFrom = startOf(
    Math.max(meter.minutesFrom, Math.min(meter.readingsFrom, meter.at - MINUTES_KEPT_MS)),
    MINUTE,
  );
  await sql.run('DELETE FROM meterproof_readings WHERE meter = ? AND at < ?', meter.number, meter.readingsFrom);
  await sql.run(
    `DELETE FROM meterproof_buckets WHERE meter = ? AND width = ${MINUTE} AND name IN (SELECT value FROM ${sql.dialect.texts}) AND start < ?`,
    ...[meter.number, JSON.stringify(Object.keys(meter.latest)), meter.minutesFrom],
  );
}

/** For one meter's samples in order of time. */
function rowsOf({ number }: Meter, samples: readonly Sample[]): { readings: Value[][]; buckets: Value[][] } {
  const byTime = new Map<number, Sample['values']>();
  const byName = new Map<string, Point[]>();
  for (const { at, values } of samples) {
    byTime.set(at, byTime.has(at) ? { ...byTime.get(at), ...values } : values);
    for (const name in values) addTo(byName, name, { at, value: values[name] ?? 0 });
  }
  return {
    readings: [...byTime].map(([at, values]) => [number, at, JSON.stringify(values)]),
    buckets: [...byName].flatMap(([name, points]) => bucketRows(number, name, points)),
  };
}

/** Works off a part of the inbox, up to a ticket. False if there was nothing left. */
export async function digest(sql: Sql, until: string): Promise<boolean> {
  await sql.lock(['history']);
  const byMeter = groupBy(await takeSamples(sql, until), ({ meterId }) => meterId);
  if (byMeter.size === 0) return false;
  const meters = new Map((await metersNamed(sql, [...byMeter.keys()])).map((meter) => [meter.meterId, meter]));
  let lastNumber = meters.size < byMeter.size ? await lastMeterNumber(sql) : 0;
  const [rows, turns] = [[] as ReturnType<typeof rowsOf>[], new Turns()];
  for (const [meterId, samples] of byMeter) {
    for (const sample of samples.sort((left, right) => left.at - right.at)) {
      const meter = meters.get(meterId) ?? newMeter(++lastNumber, sample);
      meters.set(meterId, meter);
      if (isOvertaken(meter, sample)) sample.values = {};
      hear(meter, sample);
    }
    rows.push(rowsOf(meters.get(meterId) as Meter, samples));
    if (turns.isDue) await turns.pass();
  }
  const replace = 'ON CONFLICT (meter, at) DO UPDATE SET readings = excluded.readings';
  await sql.insert(
    'meterproof_readings (meter, at, readings)',
    rows.flatMap(({ readings }) => readings),
    replace,
  );
  await mergeBuckets(
    sql,
    rows.flatMap(({ buckets }) => buckets),
  );
  for (const meter of meters.values()) if (meter.added >= READINGS_BETWEEN_THINNINGS) await thin(sql, meter);
  await saveMeters(sql, [...meters.values()]);
  return true;
}
