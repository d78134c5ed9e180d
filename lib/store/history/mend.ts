// Removes and merges histories. Signed records, charges and statements lie in other tables, which it never touches.
import type { Range } from '../../core/calendar';
import { quote, SetupError } from '../../core/findings';
import { comparableMeterId } from '../../core/meter-id';
import type { Database } from '../database';
import { keyText, type Sql } from '../sql/driver';
import { addFormerMeter } from './former-meters';
import { mergeImported, removeImported } from './imported';
import { joinMeters, listNames } from './join-meters';
import { deleteMeter, meterWithoutReadings, saveMeters, type Meter } from './meters';
import { selectAllMeters } from './select-meters';
import { ALWAYS, clipRange, copyRange, countReadings, cutRange, deleteAllRows, findEnd, refreshMeter } from './tiers';

/** The first and last moment of the history concerned, as ISO 8601; null if there was none. */
interface Extent {
  from: string | null;
  to: string | null;
}

export interface Removal extends Extent {
  meterId: string;
  /** Those that were still kept one by one. */
  readings: number;
  importedIntervals: number;
  /** Nothing was left, so the meter itself is gone. */
  isGone: boolean;
}

export interface Merger extends Extent {
  meterId: string;
  into: string;
  /** The totals do not continue each other, so the step between the two counts as nothing. */
  isReplacement: boolean;
}

/** By its id as it is stored, else as the nameplate spells it, if that fits only one. */
function pickMeter(meters: readonly Meter[], meterId: string): Meter {
  const exact = meters.find((meter) => meter.meterId === keyText(meterId));
  const [alike, another] = meters.filter((meter) => comparableMeterId(meter.meterId) === comparableMeterId(meterId));
  const meter = exact ?? (another ? undefined : alike);
  if (meter) return meter;
  throw new SetupError('no-such-meter', `No meter has the id ${quote(meterId)}. The question meters lists them all.`);
}

async function measureExtent(sql: Sql, meter: Meter, range: Range): Promise<Extent> {
  const times: number[] = [];
  for (const name of Object.keys(meter.latest)) {
    for (const end of ['first', 'last'] as const) {
      const point = await findEnd(sql, meter.number, name, range, end);
      if (point) times.push(point.at);
    }
  }
  for (const imported of Object.values(meter.imported ?? {})) {
    if (imported && imported.from < range.to && imported.to > range.from)
      times.push(Math.max(imported.from, range.from), Math.min(imported.to, range.to));
  }
  if (times.length === 0) return { from: null, to: null };
  return { from: new Date(Math.min(...times)).toISOString(), to: new Date(Math.max(...times)).toISOString() };
}

/** All or nothing, and with all that was stored before. */
async function mend<Result>(
  database: Database,
  task: 'remove' | 'merge',
  work: (sql: Sql, meters: Meter[]) => Promise<Result>,
): Promise<Result> {
  const progress = { task, done: 0, total: 2 };
  database.progress = progress;
  try {
    await database.archive.settle();
    progress.done++;
    const result = await database.queue.transact('write', async (sql) => {
      await sql.lock(['history']);
      return work(sql, await selectAllMeters(sql));
    });
    for (const watcher of database.archive.onRemoval) watcher();
    return result;
  } finally {
    if (database.progress === progress) database.progress = undefined;
  }
}

async function cutReadings(sql: Sql, meter: Meter, range: Range): Promise<Meter> {
  if (meter.hasNoReadings || range.from > meter.at || range.to <= meter.firstAt) return meter;
  if (range.from > meter.firstAt || range.to <= meter.at) {
    await cutRange(sql, meter.number, Object.keys(meter.latest), range);
    await refreshMeter(sql, meter);
    meter.uncertain = meter.uncertain.filter(([from, to]) => from < range.from || to >= range.to);
    // Readings that were filed ahead of the clock may be gone, and with them the reason to lag.
    if (meter.timeline && meter.at < range.from) meter.timeline = { clock: meter.timeline.clock, segments: [] };
    if (Object.keys(meter.latest).length > 0) return meter;
  }
  await deleteAllRows(sql, meter.number);
  const ends = Object.values(meter.imported ?? {}).map((imported) => imported?.to ?? 0);
  return {
    ...meterWithoutReadings(meter.number, meter.meterId, meter.medium, Math.max(0, ...ends)),
    imported: meter.imported,
  };
}

/** With no range, the whole meter. A meter that is heard again afterwards starts afresh. */
export async function removeMeter(database: Database, meterId: string, given: Range = ALWAYS): Promise<Removal> {
  const range = clipRange(given);
  if (!(range.from < range.to)) throw new SetupError('bad-setting', 'from must lie before to.');
  return mend(database, 'remove', async (sql, meters) => {
    const meter = pickMeter(meters, meterId);
    const valueNames = listNames(meter);
    const extent = await measureExtent(sql, meter, range);
    const readings = await countReadings(sql, meter.number, range);
    const importedIntervals = await removeImported(sql, meter, range);
    const rest = await cutReadings(sql, meter, range);
    const isGone = rest.hasNoReadings === true && !rest.imported;
    if (isGone) {
      await deleteMeter(sql, meter);
      await addFormerMeter(sql, { meterId: meter.meterId, mergedInto: null, valueNames, at: Date.now() });
    } else await saveMeters(sql, [rest]);
    return { meterId: meter.meterId, ...extent, readings, importedIntervals, isGone };
  });
}

/** What the first id sends afterwards goes to the second. */
export function mergeMeters(database: Database, meterId: string, into: string): Promise<Merger> {
  return mend(database, 'merge', async (sql, meters) => {
    const source = pickMeter(meters, meterId);
    const target = pickMeter(meters, into);
    const valueNames = listNames(source);
    const extent = await measureExtent(sql, source, ALWAYS);
    const { meter, isReplacement } = await joinMeters(sql, source, target);
    await copyRange(sql, source.number, meter.number, Object.keys(source.latest), ALWAYS);
    await deleteAllRows(sql, source.number);
    await mergeImported(sql, source, meter);
    await deleteMeter(sql, source);
    await saveMeters(sql, [meter]);
    await addFormerMeter(sql, { meterId: source.meterId, mergedInto: meter.meterId, valueNames, at: Date.now() });
    return { meterId: source.meterId, into: meter.meterId, ...extent, isReplacement };
  });
}
