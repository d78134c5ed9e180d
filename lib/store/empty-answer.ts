// Says why a question has no rows.
import { quote, type Finding } from '../core/findings';
import type { Database } from './database';
import { findMeters } from './history/find-meters';
import type { Meter } from './history/meters';
import { knownSpan, valueNames } from './history/registers';
import { chooseValues, type Query, type Question } from './question';
import type { View } from './view';

const MOST_NAMED = 5;
const ON_A_VALUE: readonly Query[] = ['series', 'consumption', 'peaks'];

const iso = (instant: number): string => new Date(instant).toISOString();

function noSuchMeter(meterId: string, meters: readonly Meter[]): Finding {
  const some = meters.slice(0, MOST_NAMED).map((meter) => quote(meter.meterId));
  const more = meters.length > MOST_NAMED ? ' and more, which the question meters lists' : '';
  const known = meters.length > 0 ? `There are ${some.join(', ')}${more}.` : 'This database has no meters yet.';
  return { code: 'no-such-meter', message: `No meter has the id or name ${quote(meterId)}. ${known}` };
}

function explainValue(question: Question, meters: readonly Meter[]): Finding {
  const valueFor = chooseValues(question, meters);
  const spans = meters.flatMap((meter) => knownSpan(meter, valueFor(meter)) ?? []);
  if (spans.length === 0) {
    const others = [...new Set(meters.flatMap(valueNames))].join(', ') || 'none';
    const value = valueFor(meters[0] as Meter);
    return {
      code: 'no-such-value',
      message: `No ${value} is stored for the meters asked. Their values are: ${others}.`,
    };
  }
  const from = spans.reduce((first, span) => Math.min(first, span.from), Infinity);
  const to = spans.reduce((last, span) => Math.max(last, span.to), -Infinity);
  return {
    code: 'nothing-stored',
    message: `Nothing is known for that time. The history runs from ${iso(from)} to ${iso(to)}.`,
  };
}

export async function explainEmptyAnswer(database: Database, question: Question, view: View): Promise<Finding> {
  const { query, meterId, from, to } = question;
  if (query !== 'meters' && from >= to) {
    return {
      code: 'empty-range',
      message: `from (${iso(from)}) must be before to (${iso(to)}), which is not included.`,
    };
  }
  if (query === 'prices')
    return {
      code: 'nothing-stored',
      message: 'No prices are stored for that series and time. meter-import stores them.',
    };
  return database.archive.read(async (history) => {
    const meters = await findMeters(history, meterId, view.meterName);
    if (meters.length === 0 && meterId !== undefined) return noSuchMeter(meterId, await history.meters());
    if (meters.length > 0 && ON_A_VALUE.includes(query)) return explainValue(question, meters);
    return { code: 'nothing-stored', message: 'Nothing that fits the question is stored in this database.' };
  });
}
