// One database, shared by every node that names it.
import { Archive } from './history/archive';
import { createPreparation } from './migrations';
import { connect, type Location } from './sql/location';
import { Queue } from './sql/queue';

const open = new Map<string, Database>();

/** How far a long piece of work has come. */
export interface Progress {
  task: 'backup' | 'restore' | 'import' | 'remove' | 'merge';
  done: number;
  total: number;
}

export class Database {
  readonly queue: Queue;
  readonly archive: Archive;
  /** Set by long work while it runs, for the panel to show. */
  progress: Progress | undefined;
  private users = 0;

  private constructor(
    private readonly name: string,
    readonly location: Location,
  ) {
    this.queue = new Queue(() => connect(location), createPreparation(location));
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

  /** Those that some node of this process uses. */
  static list(): Database[] {
    return [...open.values()];
  }

  /** The last user's release resolves once all work is done and the connection is closed. */
  async release(): Promise<void> {
    if (--this.users > 0) return;
    open.delete(this.name);
    const flushed = this.archive.close();
    await Promise.all([this.queue.close(), flushed]);
  }
}
