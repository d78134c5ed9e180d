// Stores what was read from a history file: all of it, or nothing.
import { DataError, quote } from '../../core/findings';
import { comparableMeterId } from '../../core/meter-id';
import type { ValueName } from '../../core/obis';
import type { Medium } from '../../core/record';
import { DAY_MS } from '../../core/time';
import { Turns } from '../../core/turns';
import type { Database } from '../database';
import { keyText, type Sql } from '../sql/driver';
import { QUARTER_HOUR, floorTo, type Point } from './buckets';
import type { History } from './history';
import { addImportedSteps, summariseImported } from './imported';
import { lastMeterNumber, meterWithoutReadings, saveMeters, type Meter } from './meters';
import { selectAllMeters } from './select-meters';
import { LONGEST_DIP, toSteps } from './rise';
import { sum, toMillionths, type Step } from './steps';
import { EVER } from './tiers';

/** One register, in order of time and without overlap. Times are Unix milliseconds, and values in the register's unit. */
export interface SeriesToImport {
  name: ValueName;
  /** A total was read at its start. */
  kind: 'totals' | 'amounts';
  starts: ArrayLike<number>;
  ends: ArrayLike<number>;
  values: ArrayLike<number>;
  /** 1 where the file calls a value an estimate. */
  estimates?: ArrayLike<number>;
}

export interface MeterToImport {
  meterId: string;
  medium: Medium;
  series: readonly SeriesToImport[];
}

export interface ImportOptions {
  signal?: AbortSignal;
  /** Counts the values of all series. */
  onProgress?: (done: number, total: number) => void;
}

/** A batch is short in time as well, since all that is stored for its time is read to merge it. */
const STEPS_AT_ONCE = 4000;
const TIME_AT_ONCE_MS = 60 * DAY_MS;

const LARGEST_VALUE = 1e15;

const quarter = (time: number | undefined): number => floorTo(time ?? NaN, QUARTER_HOUR);

/** Amounts within one quarter hour are joined, as the history keeps nothing finer for good. */
function* stepsFromAmounts({ starts, ends, values, estimates }: SeriesToImport, now: number): Generator<Step, void> {
  let last: Step | undefined;
  for (let index = 0; index < values.length; index++) {
    const from = starts[index] as number;
    const end = ends[index] as number;
    const amount = toMillionths(values[index] as number);
    // Programs fill the rest of a running day or year with zeros, and count a running period only up to now.
    if (from >= now && amount === 0) continue;
    const to = from < now ? Math.min(end, now) : end;
    const isEstimate = estimates?.[index] === 1 || to < end;
    if (last?.to === from && quarter(last.from) === quarter(to - 1)) {
      last = { ...last, to, amount: last.amount + amount, isEstimate: last.isEstimate || isEstimate };
      continue;
    }
    if (last) yield last;
    last = { from, to, amount, total: undefined, isEstimate };
  }
  if (last) yield last;
}

/** Of totals, those at the ends of a quarter hour and next to a fall are kept, and judged like a meter's own. */
export function* stepsFromTotals({ name, starts, values }: SeriesToImport): Generator<Step, void> {
  const points: Point[] = [];
  let done = -Infinity;
  for (let index = 0; index < values.length; index++) {
    const at = starts[index] as number;
    const value = values[index] as number;
    const isNextToFall = (values[index - 1] ?? value) > value || value > (values[index + 1] ?? value);
    if (isNextToFall || quarter(starts[index - 1]) !== quarter(starts[index + 1])) points.push({ at, value });
    const isLast = index === values.length - 1;
    if (!isLast && points.length < 2 * LONGEST_DIP + STEPS_AT_ONCE) continue;
    // A step is judged only with so many readings on either side that a dip can be told from a new meter.
    const until = isLast ? Infinity : (points.at(-LONGEST_DIP) as Point).at;
    for (const step of toSteps(points, { name, isSigned: false, replacedAt: [] })) {
      if (step.from < done || step.from >= until) continue;
      done = step.to;
      // Where the register fell or leapt, the file tells nothing.
      if (!step.isEstimate) yield step;
    }
    points.splice(0, STEPS_AT_ONCE);
  }
}

/** Rows that overlap or are no numbers would spoil every sum that they touch. */
function checkSeries({ name, kind, starts, ends, values }: SeriesToImport): void {
  for (let index = 0; index < values.length; index++) {
    const start = starts[index] as number;
    const value = values[index] as number;
    const isInOrder = start >= (ends[index - 1] ?? -EVER) && (kind === 'totals' || start < (ends[index] as number));
    if (isInOrder && (ends[index] as number) <= EVER && value >= 0 && value <= LARGEST_VALUE) continue;
    const problem = 'overlaps the one before it, takes no time, or is negative or too large';
    throw new DataError('bad-input', `Value ${index + 1} of ${name} ${problem}. Check the file.`);
  }
}

function* inBatches(steps: Iterable<Step>): Generator<Step[], void> {
  let batch: Step[] = [];
  for (const step of steps) {
    if (batch[0] && (batch.length === STEPS_AT_ONCE || step.to - batch[0].from > TIME_AT_ONCE_MS)) {
      yield batch;
      batch = [];
    }
    batch.push(step);
  }
  if (batch.length > 0) yield batch;
}

/** A meter that was merged into another goes by that one's id. */
async function currentIds(history: History, meters: readonly MeterToImport[]): Promise<string[]> {
  const ids: string[] = [];
  for (const { meterId } of meters) ids.push((await history.meter(keyText(meterId)))?.meterId ?? keyText(meterId));
  return ids;
}

async function findOrCreateMeter(sql: Sql, id: string, { medium, series }: MeterToImport): Promise<Meter> {
  const meters = await selectAllMeters(sql);
  const known =
    meters.find((meter) => meter.meterId === id) ??
    meters.find((meter) => comparableMeterId(meter.meterId) === comparableMeterId(id));
  // A gateway's id stands for its sockets.
  if (known ? known.isSigned : meters.some((meter) => meter.isSigned && meter.meterId.startsWith(`${id}/`))) {
    const remedy = 'Import the file under another meterId.';
    throw new DataError(
      'meter-signs',
      `Meter ${quote(id)} signs its readings, so its history takes nothing unsigned. ${remedy}`,
    );
  }
  if (known && known.medium !== medium && medium !== 'other' && known.medium !== 'other') {
    const remedy = 'Check meterId and value.';
    throw new DataError(
      'wrong-medium',
      `Meter ${quote(id)} measures ${known.medium}, but the file holds ${medium}. ${remedy}`,
    );
  }
  const end = Math.max(...series.map(({ ends }) => ends[ends.length - 1] ?? -Infinity));
  return known ?? meterWithoutReadings((await lastMeterNumber(sql)) + 1, id, medium, Math.min(end, Date.now()));
}

export async function storeImportedHistory(
  database: Database,
  meters: readonly MeterToImport[],
  { signal, onProgress }: ImportOptions = {},
): Promise<void> {
  const total = sum(meters, ({ series }) => sum(series, ({ values }) => values.length));
  const report = (done: number): void => {
    database.progress = { task: 'import', done, total };
    onProgress?.(done, total);
  };
  const store = async (sql: Sql, ids: readonly string[]): Promise<void> => {
    await sql.lock(['history']);
    const turns = new Turns(signal);
    let done = 0;
    for (const [index, given] of meters.entries()) {
      const meter = await findOrCreateMeter(sql, ids[index] as string, given);
      for (const series of given.series) {
        checkSeries(series);
        const steps = series.kind === 'totals' ? stepsFromTotals(series) : stepsFromAmounts(series, Date.now());
        let row = 0;
        for (const batch of inBatches(steps)) {
          await turns.pass();
          await addImportedSteps(sql, meter, series.name, batch);
          while ((series.ends[row] ?? Infinity) <= (batch.at(-1) as Step).to) row++;
          report(done + row);
        }
        done += series.values.length;
      }
      await summariseImported(sql, meter);
      if (meter.imported) await saveMeters(sql, [meter]);
    }
  };
  try {
    report(0);
    // Whether a meter signs may so far be known only to the readings that wait.
    await database.archive.settle();
    const ids = await database.archive.read((history) => currentIds(history, meters));
    await database.queue.transact('write', (sql) => store(sql, ids));
    report(total);
  } finally {
    database.progress = undefined;
  }
}
