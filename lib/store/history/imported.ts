// The table of imported history. It stands apart from a meter's own readings, which it can therefore never change.
// One row holds the steps of a register that begin on one day (UTC), so that ten years are a few thousand rows.
import type { Range } from '../../core/calendar';
import { groupBy } from '../../core/objects';
import { DAY_MS, HOUR_MS } from '../../core/time';
import type { Sql, Value } from '../sql/driver';
import { QUARTER_HOUR, floorTo, type Point } from './buckets';
import type { Meter } from './meters';
import {
  amountBefore,
  divide,
  duration,
  findHoles,
  fromMillionths,
  inOrder,
  measure,
  overlapping,
  remainder,
  sum,
  toMillionths,
  totalAt,
  type Step,
} from './steps';

const DAYS_IN_A_PAGE = 60;
const REGISTER = 'FROM meterproof_imported WHERE meter = ? AND name = ?';

/** The start counts from the row's day. Amount and total are in the register's unit. */
type StoredStep = [start: number, duration: number, amount: number, isEstimate: 0 | 1, total?: number];

interface Row {
  day_start: number;
  steps: string;
}

const dayStart = (time: number): number => floorTo(time, DAY_MS);

function decode({ day_start, steps }: Row): Step[] {
  return (JSON.parse(steps) as StoredStep[]).map(([start, length, amount, isEstimate, total]) => ({
    from: day_start + start,
    to: day_start + start + length,
    amount: toMillionths(amount),
    total: total === undefined ? undefined : toMillionths(total),
    isEstimate: isEstimate === 1,
  }));
}

function encode(day: number, steps: readonly Step[]): Value[] {
  const stored = steps.map(({ from, to, amount, total, isEstimate }) => {
    const step: StoredStep = [from - day, to - from, fromMillionths(amount), isEstimate ? 1 : 0];
    if (total !== undefined) step.push(fromMillionths(total));
    return step;
  });
  return [day, fromMillionths(sum(steps, ({ amount }) => amount)), sum(steps, duration), JSON.stringify(stored)];
}

async function select(sql: Sql, meter: Meter, name: string, rest: string, ...values: Value[]): Promise<Step[][]> {
  return (await sql.all<Row>(`SELECT day_start, steps ${REGISTER} ${rest}`, meter.number, name, ...values)).map(decode);
}

/** The steps that begin on the days of a range, a few weeks at a time. */
async function* readPages(sql: Sql, meter: Meter, name: string, { from, to }: Range): AsyncGenerator<Step[], void> {
  const rest = `AND day_start >= ? AND day_start <= ? ORDER BY day_start LIMIT ${DAYS_IN_A_PAGE}`;
  for (let day = dayStart(from); ;) {
    const days = await select(sql, meter, name, rest, day, to);
    if (days.length > 0) yield days.flat();
    const last = days[DAYS_IN_A_PAGE - 1]?.[0];
    if (!last) return;
    day = dayStart(last.from) + DAY_MS;
  }
}

async function readRowBefore(sql: Sql, meter: Meter, name: string, time: number): Promise<Step[]> {
  return (await select(sql, meter, name, 'AND day_start < ? ORDER BY day_start DESC LIMIT 1', dayStart(time)))[0] ?? [];
}

/** Whole rows: those of the range's days, and the nearest on either side, which may hold a step that reaches into it. */
export async function readImportedSteps(sql: Sql, meter: Meter, name: string, range: Range): Promise<Step[]> {
  const pages = [await readRowBefore(sql, meter, name, range.from)];
  for await (const page of readPages(sql, meter, name, range)) pages.push(page);
  pages.push(...(await select(sql, meter, name, 'AND day_start > ? ORDER BY day_start LIMIT 1', range.to)));
  return ([] as Step[]).concat(...pages);
}

/** The totals that were imported for a range, a few weeks at a time. */
export async function* readImportedTotals(
  sql: Sql,
  meter: Meter,
  name: string,
  range: Range,
): AsyncGenerator<Point[], void> {
  let latest = range.from - 1;
  const totalsIn = (steps: readonly Step[]): Point[] => {
    const points: Point[] = [];
    for (const step of steps) {
      // A lone total is kept as a step of one millisecond.
      for (const at of duration(step) > 1 ? [step.from, step.to] : [step.from]) {
        const total = totalAt(step, at);
        if (total === undefined || at <= latest || at >= range.to) continue;
        points.push({ at, value: fromMillionths(total) });
        latest = at;
      }
    }
    return points;
  };
  yield totalsIn(await readRowBefore(sql, meter, name, range.from));
  for await (const page of readPages(sql, meter, name, range)) yield totalsIn(page);
}

/** Puts `steps` in the place of `old`, which are whole rows. */
async function replace(
  sql: Sql,
  meter: Meter,
  name: string,
  old: readonly Step[],
  steps: readonly Step[],
): Promise<void> {
  const first = old[0];
  const last = old.at(-1);
  if (first && last) {
    const days = [dayStart(first.from), dayStart(last.from)];
    await sql.run(`DELETE ${REGISTER} AND day_start >= ? AND day_start <= ?`, meter.number, name, ...days);
  }
  const days = groupBy(steps, ({ from }) => dayStart(from));
  const rows = [...days].map(([day, ofDay]) => [meter.number, name, ...encode(day, ofDay)]);
  await sql.insert('meterproof_imported (meter, name, day_start, amount, duration, steps)', rows, '');
}

/** Adds to `better` what `others` tell of the time that it leaves open. */
function fillHoles(better: readonly Step[], others: readonly Step[]): Step[] {
  const added = others.flatMap((step) => {
    const covering = overlapping(better, step);
    if (covering.length === 0) return step;
    const holes = findHoles(covering, step);
    const { amount, isEstimate } = remainder(step, measure(covering, step, QUARTER_HOUR));
    return divide(amount, holes, duration, () => isEstimate || holes.length > 1);
  });
  return inOrder(better.concat(added));
}

/** A new step replaces what is stored for its time, unless that is finer: a yearly reading must not wipe out quarter hours. */
function givesWay(step: Step, stored: readonly Step[]): boolean {
  const isFiner = (other: Step): boolean =>
    !other.isEstimate &&
    other.from >= step.from &&
    other.to <= step.to &&
    2 * Math.max(QUARTER_HOUR, duration(other)) <= duration(step);
  return overlapping(stored, step).some(isFiner);
}

/** A period that was still running is stored up to its import. The same file must not stretch it later. */
function isStoredShorter(step: Step, stored: readonly Step[]): boolean {
  const [first, second] = overlapping(stored, step);
  return !second && step.amount > 0 && first?.from === step.from && first.amount === step.amount && first.to < step.to;
}

/** `steps` are few enough to be worked on without a pause. Call `summariseImported` after the last of them. */
export async function addImportedSteps(sql: Sql, meter: Meter, name: string, steps: readonly Step[]): Promise<void> {
  const first = steps[0];
  const last = steps.at(-1);
  if (!first || !last) return;
  const stored = await readImportedSteps(sql, meter, name, { from: first.from, to: last.to });
  const news = steps.filter((step) => !isStoredShorter(step, stored));
  const byRank = groupBy(news, (step) => givesWay(step, stored));
  const merged = fillHoles(fillHoles(byRank.get(false) ?? [], stored), byRank.get(true) ?? []);
  await replace(sql, meter, name, stored, merged);
}

/** Brings `meter.imported` up to date with the table. The caller saves the meter. */
export async function summariseImported(sql: Sql, meter: Meter): Promise<void> {
  const sums = await sql.all<{ name: string; amount: number; duration: number }>(
    'SELECT name, sum(amount) AS amount, sum(duration) AS duration FROM meterproof_imported WHERE meter = ? GROUP BY name',
    meter.number,
  );
  const imported: Meter['imported'] = {};
  for (const { name, amount, duration: known } of sums) {
    const first = (await select(sql, meter, name, 'ORDER BY day_start LIMIT 1'))[0]?.[0] as Step;
    const last = (await select(sql, meter, name, 'ORDER BY day_start DESC LIMIT 1'))[0]?.at(-1) as Step;
    imported[name] = {
      from: first.from,
      to: last.to,
      hourly: (HOUR_MS * amount) / known,
      total: last.total === undefined ? undefined : [last.to, fromMillionths(last.total + last.amount)],
    };
  }
  meter.imported = sums.length > 0 ? imported : undefined;
}

/** What is left of a step outside a range. */
function cutOut(step: Step, range: Range): Step[] {
  const parts = [
    { from: step.from, to: Math.min(step.to, range.from) },
    { from: Math.max(step.from, range.to), to: step.to },
  ].filter((part) => duration(part) > 0);
  return parts.map((part) => {
    if (duration(part) === duration(step)) return step;
    const amount = amountBefore(step, part.to) - amountBefore(step, part.from);
    return { ...part, amount, total: undefined, isEstimate: true };
  });
}

const MOST_REMOVED_AT_ONCE_MS = DAYS_IN_A_PAGE * DAY_MS;

/** Gives the number of steps that were removed or cut. The caller saves the meter. */
export async function removeImported(sql: Sql, meter: Meter, range: Range): Promise<number> {
  let count = 0;
  for (const [name, span = range] of Object.entries(meter.imported ?? {})) {
    const end = Math.min(range.to, span.to);
    for (let from = Math.max(range.from, span.from); from < end; from += MOST_REMOVED_AT_ONCE_MS) {
      const page = { from, to: Math.min(end, from + MOST_REMOVED_AT_ONCE_MS) };
      const stored = await readImportedSteps(sql, meter, name, page);
      const hit = new Set(overlapping(stored, page));
      const kept = stored.flatMap((step) => (hit.has(step) ? cutOut(step, range) : step));
      if (hit.size > 0) await replace(sql, meter, name, stored, kept);
      count += hit.size;
    }
  }
  await summariseImported(sql, meter);
  return count;
}

/** Moves what was imported under `source` to `target`, as if its files were imported there. The caller saves both. */
export async function mergeImported(sql: Sql, source: Meter, target: Meter): Promise<void> {
  for (const [name, span] of Object.entries(source.imported ?? {})) {
    if (!span) continue;
    for await (const page of readPages(sql, source, name, span)) await addImportedSteps(sql, target, name, page);
  }
  await sql.run('DELETE FROM meterproof_imported WHERE meter = ?', source.number);
  source.imported = undefined;
  await summariseImported(sql, target);
}
