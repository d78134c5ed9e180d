// Whose statement is whose. The list of users can change at any time, so an issued statement is traced to today's holder.
import { userKey } from '../../billing/judge';
import { comparableMeterId } from '../../core/meter-id';
import {
  findPersonStatements,
  listStatedPersons,
  listUsers,
  spellUser,
  type StatementKey,
} from '../../store/charges/statements';
import { keyText, type Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';

/** A listed person, or a user id that is not listed. */
export interface Holder {
  /** Empty for the charges that name no user. */
  name: string;
  note: string;
  /** The keys of the user ids. */
  keys: string[];
  /** False for an id that is not listed and has no charge, as after a typing error. */
  isKnown: boolean;
}

/** As the list of charges has it. */
export const storedKey = (user: string | null): string => keyText(userKey(user));

/** Whether a statement for the meter `filter`, or for all meters, holds what this meter counted. */
export function coversMeter(filter: string | null | undefined, meterId: string | null): boolean {
  return typeof filter !== 'string' || comparableMeterId(filter) === comparableMeterId(meterId ?? '');
}

export async function findHolder(sql: Sql, view: View, userOrName: string): Promise<Holder> {
  const person = view.findPerson(userOrName);
  if (person) {
    // An id that equals a person's name is that person's too, unless it is listed for another.
    const ids = [...person.users, person.name].filter((id) => view.findPerson(id) === person);
    return { name: person.name, note: person.note, keys: [...new Set(ids.map(storedKey))], isKnown: true };
  }
  const spelling = await spellUser(sql, storedKey(userOrName));
  return { name: spelling ?? userOrName, note: '', keys: [storedKey(userOrName)], isKnown: spelling !== undefined };
}

/** One id to ask with for each holder who has a charge or a statement, in the order of their names. */
export async function listHolders(sql: Sql, view: View): Promise<string[]> {
  // A person who has handed on all cards may still be due a correction.
  const former = (await listStatedPersons(sql)).filter((name) => view.findPerson(name));
  const byName = new Map([...former, ...(await listUsers(sql))].map((key) => [view.findPerson(key)?.name ?? key, key]));
  const { compare } = new Intl.Collator('en', { numeric: true });
  return [...byName].sort(([left], [right]) => compare(left, right)).map(([, key]) => key);
}

/**
 * A statement belongs to whoever bears its name today, and otherwise to whoever holds its first user id. A name that is no
 * longer listed still finds its statements.
 */
export async function findIssued(sql: Sql, view: View, holder: Holder): Promise<StatementKey[]> {
  return (await findPersonStatements(sql, holder.name, holder.keys)).filter(({ person }) => {
    const namesake = view.findPerson(person ?? '');
    return !namesake || namesake.name === holder.name;
  });
}
