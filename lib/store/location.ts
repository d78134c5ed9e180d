// Where a database is, and how its content is shown, from a meter-db node's properties.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SetupError } from '../core/findings';
import { comparableMeterId } from '../core/meter-id';
import { isArray, isBlank, isObject } from '../core/objects';
import { choiceOf, flagOf, numberOf, textOf } from '../core/settings';
import { Calendar } from './calendar';
import type { PostgresSettings } from './sql/postgres';

export type Location = { kind: 'sqlite'; path: string } | ({ kind: 'postgres' } & PostgresSettings);

export interface View {
  calendar: Calendar;
  /** The name that the user gave the meter, else its id. */
  nameOf: (meterId: string) => string;
}

export const IN_MEMORY = ':memory:';

/** A relative path counts from the user directory, unless its file is in the working directory, where version 1 put it. */
function pathOf(given: string, userDir: string | undefined): string {
  if (given === '') return userDir === undefined ? IN_MEMORY : join(userDir, 'meterproof', 'meterproof.sqlite');
  const path = resolve(userDir ?? '', given);
  return !existsSync(path) && existsSync(given) ? resolve(given) : path;
}

export function locationOf(config: Record<string, unknown>, userDir: string | undefined, password?: string): Location {
  const kind = choiceOf('kind', config.kind, ['sqlite', 'postgres']);
  if (kind === 'sqlite') return { kind, path: pathOf(textOf(config.path), userDir) };
  const given = (value: unknown): string | undefined => textOf(value) || undefined;
  return {
    kind,
    host: given(config.host),
    port: isBlank(config.port) ? undefined : numberOf('port', config.port, 0, [1, 65535], true),
    database: given(config.database),
    user: given(config.user),
    password: password === '' ? undefined : password,
    ssl: flagOf(config.ssl) || undefined,
  };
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
