// One database, shared by every node that names it.
import { Archive } from './archive';
import type { Location } from './location';
import { Queue, type Transact } from './queue';
import { createSchema, hasSchema } from './schema';
import { PostgresDriver } from './sql/postgres';
import { SqliteDriver } from './sql/sqlite';
import { takeOverTables } from './version-1/tables';

const open = new Map<string, Database>();

async function prepare(transact: Transact): Promise<void> {
  if (!(await transact('read', hasSchema))) await transact('write', createSchema);
  await takeOverTables(transact);
}

export class Database {
  readonly queue: Queue;
  readonly archive: Archive;
  private users = 0;

  private constructor(
    private readonly name: string,
    location: Location,
  ) {
    this.queue = new Queue(
      () => (location.kind === 'sqlite' ? new SqliteDriver(location.path) : new PostgresDriver(location)),
      prepare,
    );
    this.archive = new Archive(this.queue);
  }

  /** Each call needs a `release`. It connects with the first work. */
  static acquire(location: Location): Database {
    const name = JSON.stringify(location);
    const database = open.get(name) ?? new Database(name, location);
    open.set(name, database);
    database.users++;
    return database;
  }

  /** The last user's release resolves once all work is done and the connection is closed. */
  async release(): Promise<void> {
    if (--this.users > 0) return;
    open.delete(this.name);
    const flushed = this.archive.close();
    await Promise.all([this.queue.close(), flushed]);
  }
}
