// Works the inbox into the tiers, and thins what has grown old.
import { DAY_MS } from '../../core/time';
import { Turns } from '../../core/turns';
import type { Sql, Value } from '../sql/driver';
import { Additions, type MeterAdditions } from './additions';
import { bucketRows, deleteBuckets, mergeBuckets, MINUTE, floorTo } from './buckets';
import { forgetFormerMeters, readMerges } from './former-meters';
import { isSample, takeFromInbox, type InboxItem } from './inbox';
import { lastMeterNumber, saveMeters, type Meter } from './meters';
import { selectAllMeters, selectMeters } from './select-meters';
import { cutRange, deleteReadings, EVER, moveRange, parseReading, writeReadings, type Reading } from './tiers';
import { isClockProven } from './timeline';

const READINGS_KEPT_MS = DAY_MS;
/** However old they are, so that a meter which sends seldom keeps every reading for long. */
const FEWEST_READINGS_KEPT = 2000;
const MINUTES_KEPT_MS = 14 * DAY_MS;
const READINGS_BETWEEN_THINNINGS = 1000;

async function thin(sql: Sql, meter: Meter): Promise<void> {
  meter.added = 0;
  const [oldestKept] = await sql.all<{ at: number }>(
    `SELECT at FROM meterproof_readings WHERE meter = ? ORDER BY at DESC LIMIT 1 OFFSET ${FEWEST_READINGS_KEPT}`,
    meter.number,
  );
  if (!oldestKept) return;
  meter.readingsFrom = Math.max(meter.readingsFrom, Math.min(oldestKept.at, meter.at - READINGS_KEPT_MS));
  const minutesFrom = Math.max(meter.minutesFrom, Math.min(meter.readingsFrom, meter.at - MINUTES_KEPT_MS));
  meter.minutesFrom = floorTo(minutesFrom, MINUTE);
  await deleteReadings(sql, meter.number, { from: -EVER, to: meter.readingsFrom });
  await deleteBuckets(sql, meter.number, Object.keys(meter.latest), MINUTE, { from: -EVER, to: meter.minutesFrom });
}

/** A plain reading joins the stored values of its time, and takes the place of those with its names. */
async function correct(sql: Sql, additions: MeterAdditions, readings: Map<number, Reading[1]>): Promise<void> {
  const { meter, corrections } = additions;
  const stored = await sql.all<{ at: number; readings: string }>(
    `SELECT at, readings FROM meterproof_readings WHERE meter = ? AND at IN (SELECT value FROM ${sql.dialect.numbers} AS times)`,
    meter.number,
    JSON.stringify(corrections),
  );
  for (const { at, readings: text } of stored) {
    const old = parseReading(text);
    const values = { ...old, ...readings.get(at) };
    readings.set(at, values);
    const corrected = Object.keys(old).filter((name) => old[name] !== values[name]);
    if (corrected.length > 0) await cutRange(sql, meter.number, corrected, { from: at, to: at + 1 });
  }
}

/** A step of the clock concerns all meters, and so does the rare id that has both plain and signed readings. */
async function findMeters(sql: Sql, items: readonly InboxItem[], merges: Map<string, string>): Promise<Meter[]> {
  if (!items.every(isSample)) return selectAllMeters(sql);
  const named = await selectMeters(sql, [...new Set(items.map(({ meterId }) => merges.get(meterId) ?? meterId))]);
  const hasPlain = items.some(({ format }) => format === 'plain') || named.some(({ plainValues }) => plainValues);
  return hasPlain && [...items, ...named].some(({ isSigned }) => isSigned) ? selectAllMeters(sql) : named;
}

async function write(sql: Sql, changed: readonly MeterAdditions[]): Promise<void> {
  const turns = new Turns();
  const readingRows: [number, ...Reading][] = [];
  const buckets: Value[][][] = [];
  const due: Meter[] = [];
  for (const additions of changed) {
    const { meter, moves, corrections } = additions;
    const readings = additions.listReadings();
    for (const move of moves) await moveRange(sql, meter.number, Object.keys(meter.latest), move);
    if (corrections.length > 0) await correct(sql, additions, readings);
    if (meter.added >= READINGS_BETWEEN_THINNINGS && isClockProven(meter)) due.push(meter);
    for (const [at, values] of readings) readingRows.push([meter.number, at, values]);
    for (const [name, points] of additions.listPoints()) {
      buckets.push(bucketRows(meter.number, name, points));
      if (turns.isDue) await turns.pass();
    }
  }
  // Thinning first frees the very pages that the new rows then take, so that they are written once.
  for (const meter of due) await thin(sql, meter);
  await writeReadings(sql, readingRows);
  await mergeBuckets(sql, buckets.flat());
  // In a bulk of records, the new ones can be old too.
  for (const meter of due) await thin(sql, meter);
}

/** Works off a part of the inbox, up to a position. Undefined if there was nothing left. */
export async function digest(sql: Sql, until: number): Promise<{ damagedRows: number } | undefined> {
  await sql.lock(['history']);
  const taken = await takeFromInbox(sql, until);
  if (!taken) return undefined;
  const merges = await readMerges(sql);
  const additions = new Additions(await findMeters(sql, taken.items, merges), merges);
  const turns = new Turns();
  for (const item of taken.items) {
    additions.add(item);
    if (turns.isDue) await turns.pass();
  }
  const changed = [...additions.changed];
  // Those with a row come first, since one of them may give up its id to a new one.
  const meters = changed
    .map(({ meter }) => meter)
    .sort((left, right) => Math.sign(right.number) - Math.sign(left.number));
  const fresh = meters.filter(({ number }) => number === 0);
  if (fresh.length > 0) {
    const last = await lastMeterNumber(sql);
    fresh.forEach((meter, index) => (meter.number = last + 1 + index));
    await forgetFormerMeters(
      sql,
      fresh.map(({ meterId }) => meterId),
    );
  }
  await write(sql, changed);
  const rebuilt = meters.filter(({ isRebuilt }) => isRebuilt);
  for (const meter of rebuilt) delete meter.isRebuilt;
  await saveMeters(sql, meters);
  return { damagedRows: taken.damagedRows + rebuilt.length };
}
