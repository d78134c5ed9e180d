// Where a database is, from a meter-db node's properties.
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { isBlank } from '../../core/objects';
import { requireChoice, asFlag, requireNumber, refuseUnsetVariables, asText } from '../../core/settings';
import { SetupError } from '../../core/findings';
import type { Driver } from './driver';
import { shortHash } from './ids';
import { PostgresDriver, type PostgresSettings } from './postgres';
import { SqliteDriver } from './sqlite';

export type Location = ({ kind: 'sqlite'; path: string } | ({ kind: 'postgres' } & PostgresSettings)) & {
  /** A file in the user directory that exists once this database has been used. */
  usedFile?: string;
};

export const IN_MEMORY = ':memory:';

const DEFAULT_PATH = join('meterproof', 'meterproof.sqlite');

/** A path from the settings or a message. A relative one counts from the user directory. */
export function resolvePath(given: string, userDir: string | undefined): string {
  // Node-RED replaces no variable that is only a part of a setting.
  if (!/\$\{[^}]*\}|^\$\(.*\)$/.test(given)) return resolve(userDir ?? '', given);
  throw new SetupError(
    'bad-setting',
    `path is still ${given}. Set that variable, and let it stand for the whole path.`,
  );
}

function locateFile(given: string, userDir: string | undefined): string {
  if (given === '') return userDir === undefined ? IN_MEMORY : resolve(userDir, DEFAULT_PATH);
  const path = resolvePath(given, userDir);
  // Release 1.0 counted from the working directory.
  return !existsSync(path) && existsSync(given) ? resolve(given) : path;
}

/** Beside the folder `meterproof`, since that may itself be a drive that is not mounted. */
function locateUsedFile(userDir: string | undefined, name: string): string | undefined {
  return userDir === undefined ? undefined : resolve(userDir, `.meterproof-database-${shortHash(name).slice(0, 8)}`);
}

export function readLocation(
  config: Record<string, unknown>,
  userDir: string | undefined,
  { password, tls }: { password?: string; tls?: ConnectionOptions } = {},
): Location {
  if (requireChoice('kind', config.kind, ['sqlite', 'postgres']) === 'sqlite') {
    const given = asText(config.path);
    const name = relative(userDir ?? '', resolve(userDir ?? '', given || DEFAULT_PATH));
    return { kind: 'sqlite', path: locateFile(given, userDir), usedFile: locateUsedFile(userDir, name) };
  }
  refuseUnsetVariables({ host: config.host, database: config.database, user: config.user, ssl: config.ssl, password });
  const given = (value: unknown): string | undefined => asText(value) || undefined;
  const host = given(config.host);
  const port = isBlank(config.port) ? undefined : requireNumber('port', config.port, 0, [1, 65535], true);
  const database = given(config.database);
  const user = given(config.user);
  const { PGHOST, PGPORT, PGDATABASE, PGUSER } = process.env;
  const name = [host ?? PGHOST, port ?? PGPORT ?? 5432, database ?? PGDATABASE ?? user ?? PGUSER].join();
  return {
    kind: 'postgres',
    host,
    port,
    database,
    user,
    password: password === '' ? undefined : password,
    ssl: tls ?? (asFlag(config.ssl) || undefined),
    usedFile: locateUsedFile(userDir, name),
  };
}

export function connect(location: Location): Driver {
  return location.kind === 'sqlite' ? new SqliteDriver(location.path) : new PostgresDriver(location);
}
