// SQLite's calls block, on an SD card for long, so they run on a thread of their own.
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import Database from 'libsql';
import { BoundedMap } from '../../core/bounded-map';
import type { Value } from './driver';

export interface Request {
  statement: string;
  /** `all` gives rows; `each` runs the statement once for each list of values. */
  all?: Value[];
  each?: Value[][];
}

export interface Reply {
  /** As JSON, which crosses threads faster than objects. */
  rows?: string;
  error?: { code: string; message: string };
}

const BUSY_MS = 1000;

const path = workerData as string;
const prepared = new BoundedMap<string, Database.Statement>(200);
let database: Database.Database | undefined;

function open(): Database.Database {
  if (path !== ':memory:') mkdirSync(dirname(path), { recursive: true });
  const opened = new Database(path);
  // FULL, so that a commit also outlasts a power loss.
  opened.exec(`PRAGMA busy_timeout = ${BUSY_MS}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL`);
  opened.exec('PRAGMA journal_size_limit = 8388608');
  return opened;
}

function perform({ statement, all, each }: Request): Reply {
  database ??= open();
  if (!all && !each) {
    database.exec(statement);
    return {};
  }
  const compiled = prepared.get(statement) ?? database.prepare(statement);
  // One that fails is not used again, since it may be left unfinished.
  prepared.delete(statement);
  for (const values of each ?? []) compiled.run(values);
  const reply = all ? { rows: JSON.stringify(compiled.all(all)) } : {};
  prepared.set(statement, compiled);
  return reply;
}

parentPort?.on('message', (request: Request | null) => {
  if (request === null) {
    database?.close();
    parentPort?.close();
    return;
  }
  try {
    parentPort?.postMessage(perform(request));
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    parentPort?.postMessage({ error: { code, message } });
  }
});
