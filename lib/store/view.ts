// How a database's content is shown, from a meter-db node's properties.
import { Calendar } from '../core/calendar';
import { SetupError } from '../core/findings';
import { comparableMeterId } from '../core/meter-id';
import { isArray, isBlank, isObject } from '../core/objects';
import { textOf } from '../core/settings';

export interface View {
  calendar: Calendar;
  /** The name that the user gave the meter, else its id. */
  nameOf: (meterId: string) => string;
}

export function viewOf({ timeZone, names }: Record<string, unknown>): View {
  if (!isBlank(names) && !isArray(names))
    throw new SetupError('bad-setting', 'names must be a list of { meterId, name }.');
  const entries = (isArray(names) ? names : [])
    .filter(isObject)
    .map(({ meterId, name }) => [textOf(meterId), textOf(name)] as const);
  const [exact, alike] = [new Map(entries), new Map(entries.map(([id, name]) => [comparableMeterId(id), name]))];
  return {
    calendar: new Calendar(textOf(timeZone)),
    nameOf: (meterId) =>
      (entries.length > 0 ? [exact.get(meterId), alike.get(comparableMeterId(meterId))].find(Boolean) : undefined) ??
      meterId,
  };
}
