// How a database's content is shown, from a meter-db node's properties.
import { Calendar } from '../core/calendar';
import { SetupError } from '../core/findings';
import { comparableMeterId } from '../core/meter-id';
import { isArray, isBlank, isObject } from '../core/objects';
import { asText } from '../core/settings';

/** Whoever holds one or more user ids, such as cards. */
export interface Person {
  name: string;
  /** Printed on statements; empty if there is none. */
  note: string;
  users: string[];
}

export interface View {
  calendar: Calendar;
  /** The name that the user gave the meter, else its id. */
  meterName: (meterId: string) => string;
  /** The ids that the user gave this name, also of meters that have sent nothing yet. */
  findMeterIds: (name: string) => string[];
  /** By one of the person's ids or by name, in any letter case. Undefined for an id that is not listed. */
  findPerson: (userOrName: string) => Person | undefined;
}

function readRows(property: string, value: unknown, fields: string): Record<string, unknown>[] {
  if (isBlank(value)) return [];
  if (isArray(value)) return value.filter(isObject);
  throw new SetupError('bad-setting', `${property} must be a list of { ${fields} }.`);
}

function readMeterNames(names: unknown): Pick<View, 'meterName' | 'findMeterIds'> {
  const pairs = readRows('names', names, 'meterId, name').map(
    ({ meterId, name }) => [asText(meterId), asText(name)] as const,
  );
  if (pairs.length === 0) return { meterName: (meterId) => meterId, findMeterIds: () => [] };
  const exact = new Map(pairs);
  const alike = new Map(pairs.map(([meterId, name]) => [comparableMeterId(meterId), name]));
  return {
    meterName: (meterId) => [exact.get(meterId), alike.get(comparableMeterId(meterId))].find(Boolean) ?? meterId,
    findMeterIds: (wanted) =>
      [...exact].filter(([id, name]) => id && comparableMeterId(name) === comparableMeterId(wanted)).map(([id]) => id),
  };
}

/** The editor cannot save a property `users`, so it calls the same list `people`. */
function readPeople(users: unknown, people: unknown): View['findPerson'] {
  const byUser = new Map<string, Person>();
  const byName = new Map<string, Person>();
  for (const row of [users, people].flatMap((list) => readRows('users', list, 'user, name, note'))) {
    const user = typeof row.user === 'number' ? String(row.user) : asText(row.user);
    if (user === '') continue;
    const name = asText(row.name) || user;
    const person = byName.get(name.toUpperCase()) ?? { name, note: '', users: [] };
    const holder = byUser.get(user.toUpperCase());
    if (holder && holder !== person) {
      throw new SetupError('bad-setting', `users lists ${user} for both ${holder.name} and ${name}. Keep one.`);
    }
    if (!holder) person.users.push(user);
    person.note ||= asText(row.note);
    byUser.set(user.toUpperCase(), person);
    byName.set(name.toUpperCase(), person);
  }
  return (userOrName) => byUser.get(userOrName.toUpperCase()) ?? byName.get(userOrName.toUpperCase());
}

export function readView({ timeZone, names, users, people }: Record<string, unknown>): View {
  return {
    calendar: new Calendar(asText(timeZone)),
    ...readMeterNames(names),
    findPerson: readPeople(users, people),
  };
}
