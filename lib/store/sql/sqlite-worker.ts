// SQLite's calls block, on an SD card for long, so they run on a thread or in a process of their own.
import { mkdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { BoundedMap } from '../../core/bounded-map';
import type { Value } from './driver';

export interface WorkerSettings {
  path: string;
  /** `database` is in daily use, `target` is a backup being written, and `source` is only read. */
  role: 'database' | 'target' | 'source';
  /** Has texts fetched as bytes, which is slower, since libsql aborts on one that is not UTF-8. */
  readsBytes?: boolean;
}

export interface Request {
  statement: string;
  /** `all` gives rows; `each` runs the statement once for each list of values. */
  all?: Value[];
  each?: Value[][];
}

export interface Reply {
  /** As JSON, which crosses threads faster than objects. */
  rows?: string;
  /** `code` is SQLite's primary result code, else Node's. */
  error?: { code: number | string; message: string };
}

/** What node:sqlite and libsql have in common. */
interface Statement {
  all(...values: unknown[]): Record<string, unknown>[];
  run(...values: unknown[]): unknown;
  columns(): { name: string }[];
}
interface Connection {
  exec(statements: string): void;
  prepare(statement: string): Statement;
  close(): void;
}
type Engine = new (path: string) => Connection;

const BUSY_MS = 1000;
const PRAGMAS: Record<WorkerSettings['role'], string> = {
  // FULL, so that a commit also outlasts a power loss.
  database: `PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608;
    PRAGMA temp_store = MEMORY; PRAGMA cache_size = -16384`,
  target: 'PRAGMA journal_mode = MEMORY; PRAGMA synchronous = FULL',
  source: 'PRAGMA trusted_schema = OFF',
};
const NO_ROOM = [10, 13];

const isLibsql = parentPort === null;
const { path, role, readsBytes } = (isLibsql ? JSON.parse(process.argv[2] ?? '') : workerData) as WorkerSettings;
const prepared = new BoundedMap<string, Statement>(200);
let connection: Connection | undefined;
/** Why the file is open for reading alone. */
let writeError: Reply['error'];
/** The file that the connection has open. */
let openedInode: number | undefined;

const readInode = (): number | undefined =>
  path === ':memory:' ? undefined : statSync(path, { throwIfNoEntry: false })?.ino;

function describe(error: unknown): NonNullable<Reply['error']> {
  const {
    errcode,
    rawCode,
    code = '',
    message,
  } = error as NodeJS.ErrnoException & Partial<Record<'errcode' | 'rawCode', number>>;
  const number = errcode ?? rawCode;
  return { code: number === undefined ? code : number & 0xff, message };
}

function loadEngine(): Engine {
  const load = createRequire(__filename);
  try {
    return isLibsql ? (load('libsql') as Engine) : (load('node:sqlite') as { DatabaseSync: Engine }).DatabaseSync;
  } catch (error) {
    throw Object.assign(new Error(describe(error).message.split('\n')[0]), { code: 'NO_ENGINE' });
  }
}

function open(): Connection {
  const Engine = loadEngine();
  if (path !== ':memory:' && role !== 'source') mkdirSync(dirname(path), { recursive: true });
  const opened = new Engine(path);
  openedInode = readInode();
  try {
    opened.exec(`PRAGMA busy_timeout = ${BUSY_MS}; PRAGMA secure_delete = OFF; ${PRAGMAS[role]}`);
    return opened;
  } catch (error) {
    opened.close();
    if (!NO_ROOM.includes(Number(describe(error).code))) throw error;
    writeError = describe(error);
  }
  // A full disk has no room for the index of the write-ahead log. With the file to itself, SQLite keeps that in memory.
  const alone = new Engine(path);
  alone.exec('PRAGMA locking_mode = EXCLUSIVE; PRAGMA query_only = ON');
  return alone;
}

function selectingBytes(database: Connection, statement: string): string {
  if (!/^\s*(?:SELECT|WITH)\b/.test(statement)) return statement;
  const names = database
    .prepare(statement)
    .columns()
    .map(({ name }) => `"${name.replaceAll('"', '""')}"`);
  const columns = names.map((name) => `iif(typeof(${name}) = 'text', CAST(${name} AS BLOB), ${name}) AS ${name}`);
  return `SELECT ${columns.join()} FROM (${statement})`;
}

const decodeBytes = (row: Record<string, unknown>): object =>
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      typeof value === 'object' && value ? Buffer.from(value as Uint8Array).toString() : value,
    ]),
  );

function perform({ statement, all, each }: Request): Reply {
  connection ??= open();
  // SQLite would go on with a file that was moved or deleted, and what it stored there would be lost at the next start.
  if (statement.startsWith('BEGIN') && readInode() !== openedInode)
    return { error: { code: 'MOVED', message: 'another file or none is at its path' } };
  if (writeError && statement === 'BEGIN IMMEDIATE') return { error: writeError };
  if (!all && !each) {
    connection.exec(statement);
    return {};
  }
  const compiled =
    prepared.get(statement) ?? connection.prepare(readsBytes ? selectingBytes(connection, statement) : statement);
  // One that fails is not used again, since it may be left unfinished.
  prepared.delete(statement);
  // libsql takes a lone null for a list of named values.
  for (const values of each ?? []) compiled.run(...(isLibsql ? [values] : values));
  const rows = all && compiled.all(...(isLibsql ? [all] : all));
  prepared.set(statement, compiled);
  return rows ? { rows: JSON.stringify(readsBytes ? rows.map(decodeBytes) : rows) } : {};
}

function answer(request: Request): Reply {
  try {
    return perform(request);
  } catch (error) {
    return { error: describe(error) };
  }
}

if (parentPort) {
  const port = parentPort;
  port.on('message', (request: Request | null) => {
    if (request) {
      port.postMessage(answer(request));
      return;
    }
    connection?.close();
    port.close();
  });
} else {
  // Ctrl-C and systemd signal all processes at once, while Node-RED still has its last readings to write.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
  process.on('message', (request: Request) => process.send?.(answer(request), () => undefined));
  process.on('disconnect', () => connection?.close());
}
