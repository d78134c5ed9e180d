import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { bindable, chunksOf, refused, unavailable, type Dialect, type Driver, type Value } from './driver';
import type { Reply, Request } from './sqlite-worker';

const ROWS_AT_ONCE = 500;
/** The statement or its values are at fault, and not the file. */
const REFUSALS = /^SQLITE_(?:ERROR|CONSTRAINT|TOOBIG|MISMATCH|RANGE)/;

export class SqliteDriver implements Driver {
  readonly dialect: Dialect = {
    name: 'sqlite',
    texts: 'json_each(?)',
    numbers: 'json_each(?)',
    compact: 'WITHOUT ROWID',
    sortedText: 'TEXT',
  };
  private readonly worker: Worker;
  private readonly waiting: ((reply: Reply) => void)[] = [];
  private readonly exited: Promise<void>;
  private lost: Reply | undefined;

  constructor(private readonly path: string) {
    this.worker = new Worker(join(__dirname, 'sqlite-worker.js'), { workerData: path, execArgv: [] });
    this.worker.on('message', (reply: Reply) => this.waiting.shift()?.(reply));
    this.worker.on('error', ({ message }) => (this.lost = { error: { code: '', message } }));
    this.exited = new Promise((resolve) => {
      this.worker.on('exit', () => {
        this.lost ??= { error: { code: '', message: 'it was closed' } };
        for (const answer of this.waiting.splice(0)) answer(this.lost);
        resolve();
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
    for (const chunk of chunksOf(rows, ROWS_AT_ONCE))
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
    this.worker.postMessage(null);
    return this.exited;
  }

  private async ask(request: Request): Promise<Reply> {
    const reply =
      this.lost ??
      (await new Promise<Reply>((resolve) => {
        this.worker.postMessage(request);
        this.waiting.push(resolve);
      }));
    if (!reply.error) return reply;
    throw (REFUSALS.test(reply.error.code) ? refused : unavailable)(this.path, reply.error.message);
  }
}
