import { fork } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { bindable, inChunks, type Dialect, type Driver, type Value } from './driver';
import { fault, type Cause, type DatabaseFault } from './faults';
import type { Reply, Request, WorkerSettings } from './sqlite-worker';

const ROWS_AT_ONCE = 500;

/** By SQLite's result code, or Node's. Any other is a file that cannot be opened. */
const CAUSES: Partial<Record<number | string, Cause>> = {
  1: 'statement',
  5: 'locked',
  6: 'locked',
  7: 'damaged',
  10: 'disk',
  11: 'damaged',
  13: 'full',
  15: 'locked',
  18: 'statement',
  19: 'statement',
  20: 'statement',
  25: 'statement',
  26: 'damaged',
  ENOSPC: 'full',
  ERR_OUT_OF_RANGE: 'damaged',
  ERR_INVALID_ARG_TYPE: 'statement',
  MOVED: 'moved',
  NO_ENGINE: 'binary',
};

/** Files on which libsql has aborted. */
const withBadText = new Set<string>();

interface Runner {
  events: EventEmitter;
  send(request: Request): void;
  stop(): void;
}

/** node:sqlite gets a thread. libsql gets a process, since a damaged file can make it abort the one that it runs in. */
function startRunner(setup: WorkerSettings): Runner {
  const script = join(__dirname, 'sqlite-worker.js');
  if (isBuiltin('node:sqlite')) {
    const worker = new Worker(script, { workerData: setup, execArgv: ['--no-warnings'] });
    const send = (request: Request | null): void => {
      worker.postMessage(request);
    };
    return { events: worker, send, stop: send.bind(null, null) };
  }
  const child = fork(script, [JSON.stringify(setup)], {
    execArgv: ['--max-semi-space-size=2'],
    env: { ...process.env, NODE_OPTIONS: '' },
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  return {
    events: child,
    // If it fails, the process has ended, which its own event reports.
    send: (request) => child.send(request, () => undefined),
    stop() {
      if (child.connected) child.disconnect();
    },
  };
}

export class SqliteDriver implements Driver {
  readonly dialect: Dialect = {
    name: 'sqlite',
    texts: 'json_each(?)',
    numbers: 'json_each(?)',
    compact: 'WITHOUT ROWID',
    sortedText: 'TEXT',
  };
  private readonly runner: Runner;
  private readonly waiting: ((reply: Reply | DatabaseFault) => void)[] = [];
  private readonly ended: Promise<void>;
  private lost: DatabaseFault | undefined;

  constructor(
    readonly where: string,
    role: WorkerSettings['role'] = 'database',
  ) {
    const readsBytes = withBadText.has(where);
    this.runner = startRunner({ path: where, role, readsBytes });
    const { events } = this.runner;
    events.on('message', (reply: Reply) => this.waiting.shift()?.(reply));
    this.ended = new Promise((resolve) => {
      const end = (error: DatabaseFault): void => {
        this.lost ??= error;
        for (const answer of this.waiting.splice(0)) answer(this.lost);
        resolve();
      };
      events.on('error', ({ message }: Error) => {
        end(fault('disk', where, message));
      });
      events.on('exit', (_: unknown, signal?: string | null) => {
        if (!signal || signal === 'SIGKILL') {
          end(fault('disk', where, 'SQLite was stopped'));
          return;
        }
        withBadText.add(where);
        end(fault('damaged', where, `SQLite ended with ${signal}`, !readsBytes));
      });
    });
  }

  async all<Row>(statement: string, ...values: Value[]): Promise<Row[]> {
    return JSON.parse((await this.ask({ statement, all: values.map(bindable) })).rows ?? '[]') as Row[];
  }

  async run(statement: string, ...values: Value[]): Promise<void> {
    await this.ask(values.length > 0 ? { statement, each: [values.map(bindable)] } : { statement });
  }

  async insert(into: string, rows: readonly Value[][], onConflict = 'ON CONFLICT DO NOTHING'): Promise<void> {
    const statement = `INSERT INTO ${into} VALUES (${rows[0]?.map(() => '?').join() ?? ''}) ${onConflict}`;
    for (const chunk of inChunks(rows, ROWS_AT_ONCE))
      await this.ask({ statement, each: chunk.map((row) => row.map(bindable)) });
  }

  /** A writer has the whole file. */
  lock(): Promise<void> {
    return Promise.resolve();
  }

  begin(mode: 'read' | 'write'): Promise<void> {
    return this.run(mode === 'write' ? 'BEGIN IMMEDIATE' : 'BEGIN');
  }

  close(): Promise<void> {
    this.runner.stop();
    return this.ended;
  }

  private async ask(request: Request): Promise<Reply> {
    const reply =
      this.lost ??
      (await new Promise<Reply | DatabaseFault>((resolve) => {
        this.runner.send(request);
        this.waiting.push(resolve);
      }));
    if (reply instanceof Error) throw reply;
    if (!reply.error) return reply;
    throw fault(CAUSES[reply.error.code] ?? 'access', this.where, reply.error.message);
  }
}
