// Where a database is, from a meter-db node's properties.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isBlank } from '../../core/objects';
import { choiceOf, flagOf, numberOf, textOf } from '../../core/settings';
import type { PostgresSettings } from './postgres';

export type Location = { kind: 'sqlite'; path: string } | ({ kind: 'postgres' } & PostgresSettings);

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
