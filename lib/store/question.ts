// Reads a question from a message or a node's properties.
import { types } from 'node:util';
import { SetupError } from '../core/findings';
import { scalarText } from '../core/json';
import { LIMITS } from '../core/limits';
import { VALUE_UNITS, type ValueName } from '../core/obis';
import { isBlank } from '../core/objects';
import { choiceOf, numberOf } from '../core/settings';
import { PERIODS, type Calendar, type Period } from '../core/calendar';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../core/time';
import { isRegister } from './history/buckets';

export const QUERIES = ['meters', 'series', 'consumption', 'charges', 'records', 'rejected'] as const;
export const QUESTION_FIELDS = ['query', 'meterId', 'from', 'to', 'value', 'per', 'user', 'id', 'limit'] as const;

export interface Question {
  query: (typeof QUERIES)[number];
  meterId?: string;
  /** Included, and not included. */
  from: number;
  to: number;
  value: ValueName;
  per: Period;
  user?: string;
  id?: string;
  /** The latest so many rows. */
  limit?: number;
}

const UNITS_MS: Partial<Record<string, number>> = {
  s: 1000,
  m: MINUTE_MS,
  min: MINUTE_MS,
  h: HOUR_MS,
  d: DAY_MS,
  w: 7 * DAY_MS,
  y: 365 * DAY_MS,
};
const NAMED_DAYS = new Map([
  ['today', 0],
  ['yesterday', -1],
]);
/** Beyond every time that a meter can give, and within what a Date can hold. */
const EVER = 8e15;

function instantIn(given: unknown, calendar: Calendar, now: number): number | null {
  if (typeof given === 'number' || types.isDate(given)) return Number(given);
  const text = typeof given === 'string' ? given.trim() : '';
  const [, amount, unit = ''] = /^([+-]\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text) ?? [];
  if (amount) return now + Number(amount) * (UNITS_MS[unit] ?? NaN);
  if (NAMED_DAYS.has(text)) return calendar.startOf('day', now, NAMED_DAYS.get(text));
  return text === 'now' ? now + 1 : calendar.parse(text);
}

function timeOf(name: string, given: unknown, fallback: number, calendar: Calendar, now: number): number {
  const instant = isBlank(given) ? fallback : instantIn(given, calendar, now);
  if (instant !== null && Math.abs(instant) <= EVER) return Math.round(instant);
  throw new SetupError('bad-setting', `${name} must be ISO 8601, relative as -24h or -7d, or today or yesterday.`);
}

function textIn(name: string, given: unknown): string | undefined {
  if (isBlank(given)) return undefined;
  const text = scalarText(given);
  if (text === null) throw new SetupError('bad-setting', `${name} must be text.`);
  return text;
}

export function questionOf(given: Record<string, unknown>, calendar: Calendar, now = Date.now()): Question {
  const query = choiceOf('query', given.query, QUERIES);
  const names = (Object.keys(VALUE_UNITS) as ValueName[]).filter((name) => query !== 'consumption' || isRegister(name));
  const fallback = query === 'consumption' ? 'energyImport' : 'power';
  return {
    query,
    meterId: textIn('meterId', given.meterId),
    from: timeOf('from', given.from, -EVER, calendar, now),
    to: timeOf('to', given.to, EVER, calendar, now),
    value: choiceOf('value', given.value, names as [ValueName], fallback),
    per: choiceOf('per', given.per, PERIODS),
    user: textIn('user', given.user),
    id: textIn('id', given.id),
    limit: isBlank(given.limit) ? undefined : numberOf('limit', given.limit, 0, [1, LIMITS.answerRows], true),
  };
}
