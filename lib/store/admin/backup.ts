// A backup is one SQLite file with the same tables, whatever kind of database it was taken from.
import { existsSync, realpathSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { SetupError } from '../../core/findings';
import { Database } from '../database';
import { migrate, readVersion } from '../migrations';
import { listTables } from '../sql/catalogue';
import type { Driver, Sql } from '../sql/driver';
import { connect, IN_MEMORY } from '../sql/location';
import { SqliteDriver } from '../sql/sqlite';
import { writeWhole } from '../sql/sqlite-files';
import { copyTables } from './copy-tables';

export interface Copied {
  path: string;
  /** Rows of all tables. */
  count: number;
  bytes: number;
}

/** Tells a backup from any other SQLite file: "MPbk", as the application id in the file's header. */
const BACKUP_ID = 0x4d50626b;
const HEADER = { bytes: 100, journalAt: 18, applicationIdAt: 68 };
/** A backup that has since served as a database has a write-ahead log instead. */
const ROLLBACK_JOURNAL = 1;

/** The files that backups of this process are writing. */
const writing = new Set<string>();

async function inTransaction<Result>(
  driver: Driver,
  mode: 'read' | 'write',
  work: (sql: Sql) => Promise<Result>,
): Promise<Result> {
  try {
    await driver.begin(mode);
    const result = await work(driver);
    await driver.run('COMMIT');
    return result;
  } finally {
    await driver.close();
  }
}

function reportTo(database: Database, task: 'backup' | 'restore', signal?: AbortSignal) {
  return (done: number, total: number): void => {
    signal?.throwIfAborted();
    database.progress = { task, done, total };
  };
}

/** A backup may take the place of an earlier one, and of nothing else. */
async function refuseToOverwrite(path: string): Promise<void> {
  if (!existsSync(path)) return;
  const isInUse = Database.list().some(
    ({ location }) =>
      location.kind === 'sqlite' && existsSync(location.path) && realpathSync(location.path) === realpathSync(path),
  );
  if (isInUse) throw new SetupError('bad-setting', `${path} is a database in use. Give the backup another path.`);
  const found = await stat(path);
  if (found.isDirectory()) throw new SetupError('bad-setting', `${path} is a folder. Add the backup's file name.`);
  const handle = await open(path);
  const { buffer } = await handle.read(Buffer.alloc(HEADER.bytes)).finally(() => handle.close());
  const isBackup =
    buffer.readUInt32BE(HEADER.applicationIdAt) === BACKUP_ID && buffer[HEADER.journalAt] === ROLLBACK_JOURNAL;
  if (found.size > 0 && !isBackup)
    throw new SetupError('bad-setting', `${path} exists and is no backup. Give the backup another path.`);
}

/** Takes the state of one moment, on a connection of its own, so that records go on being stored. */
export async function backUp(database: Database, path: string, signal?: AbortSignal): Promise<Copied> {
  const { location, queue, archive } = database;
  if (writing.has(path)) throw new SetupError('bad-setting', `Another backup is writing ${path}. Wait for it.`);
  writing.add(path);
  try {
    await refuseToOverwrite(path);
    // A full disk is when a backup is needed most.
    await archive.flush().catch(() => undefined);
    // Fails for a database that is gone, whose backup must not replace a good one.
    const version = await queue.transact('read', readVersion);
    const count = await writeWhole(path, (partial) => {
      const copy = (source: Sql): Promise<number> =>
        inTransaction(new SqliteDriver(partial, 'target'), 'write', async (target) => {
          await target.run(`PRAGMA application_id = ${BACKUP_ID}`);
          await migrate(target, version);
          return copyTables(source, target, reportTo(database, 'backup', signal));
        });
      return location.kind === 'sqlite' && location.path === IN_MEMORY
        ? queue.transact('read', copy)
        : inTransaction(connect(location), 'read', copy);
    });
    return { path, count, bytes: (await stat(path)).size };
  } finally {
    writing.delete(path);
    database.progress = undefined;
  }
}

async function checkBackup(backup: Sql): Promise<number> {
  const [finding] = await backup.all<{ integrity_check: string }>('PRAGMA integrity_check(1)');
  if (finding?.integrity_check !== 'ok') throw new Error('it is damaged');
  const version = await readVersion(backup);
  if (version === 0) throw new Error("it has none of Meterproof's tables");
  return version;
}

/** Port settings and the like, which nodes note as soon as they start, do not count as content. */
async function dropEmptyTables(sql: Sql): Promise<void> {
  const tables = await listTables(sql);
  if (sql.dialect.name === 'postgres' && tables.length > 0) await sql.run(`LOCK TABLE ${tables.join()}`);
  for (const table of tables) {
    if (table !== 'meterproof_state' && (await sql.all(`SELECT 1 AS found FROM ${table} LIMIT 1`)).length > 0) {
      const remedy = 'Restore into a meter-db with a new file or database, and then point your nodes at that.';
      throw new SetupError('database-not-empty', `The database ${sql.where} already holds data. ${remedy}`);
    }
    await sql.run(`DROP TABLE ${table}`);
  }
}

/** In one transaction. A backup of an earlier version is migrated in the same. */
export async function restore(database: Database, path: string, signal?: AbortSignal): Promise<Copied> {
  const unusable = (cause: string): SetupError =>
    new SetupError('bad-backup', `${path} cannot be restored: ${cause}. Choose another backup.`);
  const found = await stat(path).catch(() => undefined);
  if (!found?.isFile()) throw unusable('there is no such file');
  const version = await inTransaction(new SqliteDriver(path, 'source'), 'read', checkBackup).catch((error: unknown) => {
    if (error instanceof SetupError && error.code === 'state-unreadable') throw error;
    throw unusable(error instanceof SetupError ? 'it is damaged, or no SQLite file' : (error as Error).message);
  });
  try {
    const count = await database.queue.transact('replace', async (sql) => {
      await sql.lock(['schema']);
      await readVersion(sql);
      await dropEmptyTables(sql);
      await migrate(sql, version);
      const copied = await inTransaction(new SqliteDriver(path, 'source'), 'read', (backup) =>
        copyTables(backup, sql, reportTo(database, 'restore', signal)),
      );
      await migrate(sql);
      return copied;
    });
    // Any work prepares the database anew, which notes it as used.
    await database.queue.transact('read', readVersion);
    return { path, count, bytes: found.size };
  } finally {
    database.progress = undefined;
  }
}
