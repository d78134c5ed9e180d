// Reads a question from a message or a node's properties.
import { PERIODS, type Calendar, type Period, type Range } from '../core/calendar';
import { SetupError } from '../core/findings';
import { scalarText } from '../core/json';
import { LIMITS } from '../core/limits';
import { readNamedTime, type NamedTime } from '../core/named-time';
import { VALUE_UNITS, type ValueName } from '../core/obis';
import { isBlank } from '../core/objects';
import { requireChoice, requireNumber } from '../core/settings';
import { isRegister } from './history/buckets';
import type { Meter } from './history/meters';
import { hasValue, mainRegister } from './history/registers';
import { EVER } from './history/tiers';

export const QUERIES = [
  'meters',
  'series',
  'consumption',
  'cost',
  'peaks',
  'prices',
  'charges',
  'outside-charges',
  'waiting',
  'records',
  'rejected',
] as const;
export const QUESTION_FIELDS = [
  'query',
  'meterId',
  'from',
  'to',
  'value',
  'per',
  'series',
  'user',
  'id',
  'limit',
] as const;

export type Query = (typeof QUERIES)[number];

export interface Question extends Range {
  query: Query;
  meterId?: string;
  value?: ValueName;
  per: Period;
  /** The name of a series of prices. */
  series?: string;
  user?: string;
  id?: string;
  /** The latest so many rows. */
  limit?: number;
}

function readTime(name: string, given: unknown, calendar: Calendar, now: number): NamedTime | undefined {
  if (isBlank(given)) return undefined;
  const time = readNamedTime(given, calendar, now);
  if (time && Math.abs(time.start) <= EVER) return { ...time, start: Math.round(time.start) };
  const forms = 'ISO 8601, a date as 01.06.2026, a Unix time, relative as -90min, -24h, -7d or -1mo';
  throw new SetupError('bad-setting', `${name} must be ${forms}, or named as today, last month or this year.`);
}

/** From a day or period to the same one can only mean the whole of it. */
function readRange(given: Record<string, unknown>, calendar: Calendar, now: number): Range {
  const from = readTime('from', given.from, calendar, now);
  const to = readTime('to', given.to, calendar, now);
  if (from?.end !== undefined && from.start === to?.start && from.end === to.end)
    return { from: from.start, to: from.end };
  return { from: from?.start ?? -EVER, to: to?.start ?? EVER };
}

function readText(name: string, given: unknown): string | undefined {
  if (isBlank(given)) return undefined;
  const text = scalarText(given);
  if (text === null) throw new SetupError('bad-setting', `${name} must be text.`);
  return text;
}

/** In any letter case, and with or without spaces and dashes. */
function readChoice<Choice extends string>(
  name: string,
  given: unknown,
  choices: readonly [Choice, ...Choice[]],
): Choice {
  const plain = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const meant = typeof given === 'string' ? choices.find((choice) => plain(choice) === plain(given)) : undefined;
  return requireChoice(name, meant ?? given, choices);
}

export function readQuestion(given: Record<string, unknown>, calendar: Calendar, now = Date.now()): Question {
  const query = readChoice('query', given.query, QUERIES);
  const needsRegister = query === 'consumption' || query === 'peaks';
  const names = (Object.keys(VALUE_UNITS) as ValueName[]).filter((name) => !needsRegister || isRegister(name));
  return {
    query,
    meterId: readText('meterId', given.meterId),
    ...readRange(given, calendar, now),
    value: isBlank(given.value) ? undefined : readChoice('value', given.value, names as [ValueName]),
    per: readChoice('per', given.per, PERIODS),
    series: readText('series', given.series),
    user: readText('user', given.user),
    id: readText('id', given.id),
    limit: isBlank(given.limit) ? undefined : requireNumber('limit', given.limit, 0, [1, LIMITS.answerRows], true),
  };
}

/** Gives the value that is meant for each of the meters asked. A volume never stands beside other meters' energy. */
export function chooseValues({ query, value }: Question, meters: readonly Meter[]): (meter: Meter) => ValueName {
  const usual = value ?? (query === 'series' ? 'power' : 'energyImport');
  if (value || meters.some((meter) => hasValue(meter, usual))) return () => usual;
  // A chart of power must not turn into one of totals because an electricity meter sends no power.
  return (meter) => (usual === 'power' && meter.medium === 'electricity' ? usual : mainRegister(meter));
}
