// Answers a question with flat rows, in order of time.
import { enforceLimit } from '../core/limits';
import { comparableMeterId } from '../core/meter-id';
import { VALUE_UNITS } from '../core/obis';
import type { Proof } from '../core/proof';
import type { Format, Medium } from '../core/record';
import { Turns } from '../core/turns';
import type { Database } from './database';
import { consumptionOf } from './history/consumption';
import { allMeters, metersNamed, type Meter } from './history/meters';
import { seriesOf } from './history/series';
import { silentFrom } from './history/silence';
import { chargesOf, recordsOf } from './charges/lists';
import type { View } from './view';
import type { Question } from './question';
import { keyText, type Sql } from './sql/driver';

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

const iso = (instant: number): string => new Date(instant).toISOString();

export function meterRowOf(meter: Meter, view: View): MeterRow {
  const { meterId, medium, format, proof, latest, seen } = meter;
  const values = Object.fromEntries(Object.entries(latest).map(([name, [, value] = [0, 0]]) => [name, value]));
  return {
    meterId,
    name: view.nameOf(meterId),
    medium,
    format,
    proof,
    values,
    lastSeen: iso(seen),
    isSilent: Date.now() > silentFrom(meter),
  };
}

/** By its id as it is stored, else as the nameplate spells it. A gateway's id stands for all its sockets. */
async function metersFor(sql: Sql, meterId: string | undefined): Promise<Meter[]> {
  if (meterId === undefined) return allMeters(sql);
  const exact = await metersNamed(sql, [keyText(meterId)]);
  if (exact.length > 0) return exact;
  const isAlike = ({ meterId: id }: Meter): boolean =>
    comparableMeterId(id) === comparableMeterId(meterId) || id.startsWith(`${meterId}/`);
  return (await allMeters(sql)).filter(isAlike);
}

/** Each meter is read in a transaction of its own, so that a question on a whole fleet holds up no write. */
async function rowsOfEach<Item>(
  { queue }: Database,
  { meterId }: Question,
  read: (sql: Sql, meter: Meter) => Promise<Item[]>,
  rowOf: (item: Item, meterId: string) => [time: number, row: object],
): Promise<object[]> {
  const [rows, turns] = [[] as [number, object][], new Turns()];
  for (const meter of await queue.transact('read', (sql) => metersFor(sql, meterId))) {
    for (const item of await queue.transact('read', (sql) => read(sql, meter))) {
      enforceLimit('answerRows', rows.push(rowOf(item, meter.meterId)));
      if (turns.isDue) await turns.pass();
    }
  }
  return rows.sort((left, right) => left[0] - right[0]).map(([, row]) => row);
}

async function rowsFor(database: Database, question: Question, view: View): Promise<object[]> {
  const { query, value: name, from, to, per } = question;
  const { transact } = database.queue;
  const unit = VALUE_UNITS[name];
  switch (query) {
    case 'meters':
      return (await transact('read', (sql) => metersFor(sql, question.meterId)))
        .sort((left, right) => left.seen - right.seen)
        .map((meter) => meterRowOf(meter, view));
    case 'series':
      return rowsOfEach(
        database,
        question,
        (sql, meter) => seriesOf(sql, meter, name, from, to),
        ({ at, value }, meterId) => [at, { meterId, name: view.nameOf(meterId), time: iso(at), value, unit }],
      );
    case 'consumption':
      return rowsOfEach(
        database,
        question,
        (sql, meter) => consumptionOf(sql, meter, name, question, per, view.calendar),
        ({ start, value, isEstimate }, meterId) => [
          start,
          { meterId, name: view.nameOf(meterId), start: iso(start), value, unit, isEstimate },
        ],
      );
    case 'charges':
      return transact('read', (sql) => chargesOf(sql, question));
    default:
      return transact('read', (sql) => recordsOf(sql, query, question));
  }
}

/** It sees all that was stored before it was asked. */
export async function answer(database: Database, question: Question, view: View): Promise<object[]> {
  await database.archive.settle();
  return (await rowsFor(database, question, view)).slice(-(question.limit ?? Infinity));
}
