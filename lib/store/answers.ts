// Answers a question with flat rows, in order of time.
import type { Tariff } from '../billing/tariffs/tariff';
import type { Range } from '../core/calendar';
import { SetupError } from '../core/findings';
import { enforceLimit, LIMITS } from '../core/limits';
import { comparableMeterId } from '../core/meter-id';
import { VALUE_UNITS, type ValueName } from '../core/obis';
import type { Proof } from '../core/proof';
import type { Format, Medium } from '../core/record';
import { silentFrom } from '../core/silence';
import { Turns } from '../core/turns';
import { chargeAmounts } from './charges/amounts';
import { selectCharges, listRecords } from './charges/lists';
import { energyOutsideCharges } from './charges/outside';
import { catchUpCharges } from './charges/store-charge';
import { countWaiting } from './charges/waiting';
import type { Database } from './database';
import { readConsumption } from './history/consumption';
import { costRows } from './history/cost';
import { findMeters } from './history/find-meters';
import type { History } from './history/history';
import type { Meter } from './history/meters';
import { peakUnit, readPeaks } from './history/peaks';
import { priceRows } from './history/prices';
import { knownSpan, latestValues } from './history/registers';
import { readSeries } from './history/series';
import { chooseValues, type Query, type Question } from './question';
import type { View } from './view';

export interface MeterRow {
  meterId: string;
  name: string;
  medium: Medium;
  format: Format;
  proof: Proof;
  values: Record<string, number>;
  lastSeen: string;
  isSilent: boolean;
}

interface Context {
  database: Database;
  question: Question;
  view: View;
  tariff: Tariff | undefined;
}

/** A row's times, in Unix milliseconds until it is handed out. */
type Timed = { start: number; end: number; time?: number } | { start?: undefined; end?: undefined; time: number };

const iso = (instant: number): string => new Date(instant).toISOString();

function toMeterRow(meter: Meter, view: View): MeterRow {
  const { meterId, medium, format, proof, seen } = meter;
  return {
    meterId,
    name: view.meterName(meterId),
    medium,
    format,
    proof,
    values: latestValues(meter),
    lastSeen: iso(seen),
    isSilent: Date.now() > silentFrom(meter),
  };
}

function readMeters({ database, question, view }: Context): Promise<Meter[]> {
  return database.archive.read((history) => findMeters(history, question.meterId, view.meterName));
}

/** Each meter is read in a transaction of its own, so that a question on a whole fleet holds up no write. */
async function forEachMeter(
  context: Context,
  read: (history: History, meter: Meter, value: ValueName) => Promise<Timed[]>,
  findUnit?: (value: ValueName) => string | null,
): Promise<object[]> {
  const { database, question, view } = context;
  const meters = await readMeters(context);
  const valueFor = chooseValues(question, meters);
  let found: { at: number; meterId: string; item: Timed; value: ValueName }[] = [];
  for (const meter of meters) {
    const value = valueFor(meter);
    for (const item of await database.archive.read((history) => read(history, meter, value)))
      found.push({ at: item.start ?? item.time, meterId: meter.meterId, item, value });
    if (question.limit) found = found.sort((left, right) => left.at - right.at).slice(-question.limit);
    enforceLimit('answerRows', found.length);
  }
  const rows: object[] = [];
  const turns = new Turns();
  for (const { meterId, item, value } of found.sort((left, right) => left.at - right.at)) {
    const row: Record<string, unknown> = { meterId, name: view.meterName(meterId), ...item };
    if (item.start !== undefined) Object.assign(row, { start: iso(item.start), end: iso(item.end) });
    if (item.time !== undefined) row.time = iso(item.time);
    if (findUnit) row.unit = findUnit(value);
    rows.push(row);
    if (turns.isDue) await turns.pass();
  }
  return rows;
}

/** With a limit, periods are read from the end, and only until there are enough. */
async function latestPeriods(
  { question, view }: Context,
  known: Range | undefined,
  read: (range: Range) => Promise<Timed[]>,
): Promise<Timed[]> {
  const { limit, per } = question;
  if (!limit || !known) return read(question);
  let rows: Timed[] = [];
  let { to } = question;
  for (let count = limit; rows.length < limit && to > Math.max(question.from, known.from); count *= 2) {
    const periods = Math.min(count, LIMITS.answerRows / 2);
    const from = Math.max(question.from, view.calendar.periodStart(per, Math.min(to - 1, known.to), 1 - periods));
    rows = (await read({ from, to })).concat(rows);
    to = from;
  }
  return rows;
}

/** Reads the periods of one register with `readConsumption` or its like. */
function perPeriod(
  context: Context,
  read: typeof readConsumption,
  unitOf: (value: ValueName) => string | null,
): Promise<object[]> {
  const { question, view } = context;
  return forEachMeter(
    context,
    (history, meter, value) =>
      latestPeriods(context, knownSpan(meter, value), (range) =>
        read(history, meter, value, range, question.per, view.calendar),
      ),
    unitOf,
  );
}

/** Lists are filed under a meter's exact id. If that finds nothing, another spelling or the meter's name may be meant. */
async function list<Row>(
  context: Context,
  read: (history: History, question: Question) => Promise<Row[]>,
): Promise<Row[]> {
  const { database, question, view } = context;
  return database.archive.read(async (history) => {
    const rows = await read(history, question);
    if (rows.length > 0 || question.meterId === undefined) return rows;
    const [meter, another] = await findMeters(history, question.meterId, view.meterName);
    return meter && !another ? read(history, { ...question, meterId: meter.meterId }) : rows;
  });
}

function answerCost(context: Context): Promise<object[]> {
  const { question, view, tariff } = context;
  if (!tariff)
    throw new SetupError('tariff-missing', 'The question cost needs a meter-tariff. Choose one in the node.');
  return forEachMeter(context, (history, meter) =>
    latestPeriods(context, knownSpan(meter), (range) =>
      costRows(history, meter, range, question.per, view.calendar, tariff),
    ),
  );
}

/** A person's name stands for all that person's ids, and an id for itself alone. */
async function answerCharges(context: Context): Promise<object[]> {
  const { database, view, tariff } = context;
  const { user } = context.question;
  const person = user === undefined ? undefined : view.findPerson(user);
  const users = person?.name.toUpperCase() === user?.toUpperCase() ? person?.users : undefined;
  await catchUpCharges(database, view.calendar);
  return list(context, async (history, question) => {
    const charges = await selectCharges(history, { ...question, users });
    const amounts = tariff ? await chargeAmounts(history, charges, tariff, view) : [];
    return charges.map((charge, index) => ({
      ...charge,
      userName: charge.user && (view.findPerson(charge.user)?.name ?? charge.user),
      ...amounts[index],
    }));
  });
}

async function answerOutsideCharges(context: Context): Promise<object[]> {
  const { database, view } = context;
  await catchUpCharges(database, view.calendar);
  return (await list(context, energyOutsideCharges)).map(({ meterId, from, to, ...readings }) => ({
    meterId,
    name: meterId && view.meterName(meterId),
    start: iso(from),
    end: iso(to),
    ...readings,
  }));
}

/** A meter whose records all wait has no history yet, so it is looked up among the rows themselves. */
async function answerWaiting({ database, question, view }: Context): Promise<object[]> {
  const wanted = question.meterId && comparableMeterId(question.meterId);
  return (await database.archive.read(countWaiting))
    .sort((left, right) => left.lastAt - right.lastAt)
    .map(({ meterId, lastAt, ...rest }) => ({
      meterId,
      name: meterId && view.meterName(meterId),
      ...rest,
      lastSeen: iso(lastAt),
    }))
    .filter(
      ({ meterId, name }) => !wanted || [meterId, name].some((text) => text && comparableMeterId(text) === wanted),
    );
}

const valueUnit = (value: ValueName): string | null => VALUE_UNITS[value];

const ANSWERS: Record<Query, (context: Context) => Promise<object[]>> = {
  async meters(context) {
    const meters = await readMeters(context);
    return meters.sort((left, right) => left.seen - right.seen).map((meter) => toMeterRow(meter, context.view));
  },
  series(context) {
    const read = async (history: History, meter: Meter, name: ValueName): Promise<Timed[]> =>
      (await readSeries(history, meter, name, context.question)).map(({ at, value }) => ({ time: at, value }));
    return forEachMeter(context, read, valueUnit);
  },
  consumption: (context) => perPeriod(context, readConsumption, valueUnit),
  cost: answerCost,
  peaks: (context) => perPeriod(context, readPeaks, peakUnit),
  prices: ({ database, question }) =>
    database.queue.transact('read', (sql) => priceRows(sql, question, question.series, question.limit)),
  charges: answerCharges,
  'outside-charges': answerOutsideCharges,
  waiting: answerWaiting,
  records: (context) => list(context, (sql, question) => listRecords(sql, 'records', question)),
  async rejected(context) {
    await context.database.archive.writeRejections();
    return list(context, (sql, question) => listRecords(sql, 'rejected', question));
  },
};

/** It sees all that was stored before it was asked. */
export async function answer(database: Database, question: Question, view: View, tariff?: Tariff): Promise<object[]> {
  const rows = await ANSWERS[question.query]({ database, question, view, tariff });
  return rows.slice(-(question.limit ?? Infinity));
}
