// Runs all work on one connection, in order and in transactions. Work of one kind shares a commit. When the database
// is away, work waits a while and then fails, and the connection is made anew.
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';
import type { Driver, Sql } from './driver';
import { DatabaseFault, fault } from './faults';

/** A kind of work. `run` gives one result for each item, and may be run again after a rollback. */
export interface Job<Item, Result> {
  /** `replace` writes, and does not need the database to be prepared. */
  mode: 'read' | 'write' | 'replace';
  mostAtOnce: number;
  run(sql: Sql, items: Item[]): Promise<Result[]>;
}

type Mode = Job<unknown, unknown>['mode'];

interface Task {
  job: Job<unknown, unknown>;
  item: unknown;
  queuedAt: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export type Transact = <Result>(mode: Mode, work: (sql: Sql) => Promise<Result>) => Promise<Result>;

const PATIENCE_MS = 5000;
const RETRY_MS = 250;

const mayPass = (error: unknown): error is DatabaseFault => error instanceof DatabaseFault && error.mayPass;

export class Queue {
  /** Set while nothing can be written. */
  outage: { since: number; error: SetupError } | undefined;
  private waiting: Task[] = [];
  private working: Promise<void> | undefined;
  private driver: Driver | undefined;
  private isPrepared = false;
  private isClosed = false;
  /** After a long wait for nothing, work fails at once for a moment, so that steps in a row do not each wait. */
  private restingUntil = 0;

  /** `prepare` runs on each new connection, before any other work. */
  constructor(
    private readonly connect: () => Driver,
    private readonly prepare?: (transact: Transact) => Promise<void>,
  ) {}

  submit<Item, Result>(job: Job<Item, Result>, item: Item): Promise<Result> {
    if (this.isClosed)
      return Promise.reject(new SetupError('aborted', 'The database was closed by a stop or a deploy.'));
    if (this.outage && this.waiting.length >= LIMITS.waitingWrites)
      return Promise.reject(limitExceeded('waitingWrites'));
    if (this.outage && performance.now() < this.restingUntil) return Promise.reject(this.outage.error);
    return new Promise((resolve, reject) => {
      this.waiting.push({ job, item, queuedAt: performance.now(), resolve, reject });
      this.working ??= this.work();
    });
  }

  readonly transact: Transact = (mode, work) =>
    this.submit({ mode, mostAtOnce: 1, run: async (sql) => [await work(sql)] }, null);

  /** Finishes what is waiting. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.working;
    await this.disconnect();
  }

  private async work(): Promise<void> {
    // Lets the rest of a burst join the first commit.
    await Promise.resolve();
    for (let next; (next = this.takeBatch());) await this.attempt(next.job, next.batch);
    this.working = undefined;
  }

  private takeBatch(): { job: Task['job']; batch: Task[] } | undefined {
    // A full or locked database can still be read, and a missing one restored.
    const find = (mode: Mode): Task | undefined => this.waiting.find(({ job }) => job.mode === mode);
    const first = (this.outage && (find('replace') ?? find('read'))) ?? this.waiting[0];
    if (!first) return undefined;
    const { job } = first;
    const at = this.waiting.indexOf(first);
    const near = this.waiting.splice(at, 4 * job.mostAtOnce);
    const batch = new Set(near.filter((task) => task.job === job).slice(0, job.mostAtOnce));
    this.waiting.splice(at, 0, ...near.filter((task) => !batch.has(task)));
    return { job, batch: [...batch] };
  }

  private async attempt(job: Task['job'], batch: Task[]): Promise<void> {
    const started = performance.now();
    let isReady = false;
    try {
      if (!this.isPrepared && job.mode !== 'replace') await this.prepare?.(this.inTransaction);
      this.isPrepared = job.mode !== 'replace';
      isReady = true;
      const items = batch.map(({ item }) => item);
      const results = await this.inTransaction(job.mode, (sql) => job.run(sql, items));
      if (job.mode !== 'read') this.outage = undefined;
      batch.forEach((task, index) => {
        task.resolve(results[index]);
      });
    } catch (error) {
      if (mayPass(error)) await this.postpone(job.mode, batch, error, started);
      // One bad item must not take the others with it.
      else if (batch.length > 1 && isReady) for (const task of batch) await this.attempt(job, [task]);
      else for (const task of batch) task.reject(error);
    }
  }

  private async postpone(mode: Mode, batch: Task[], error: SetupError, started: number): Promise<void> {
    const since = this.outage?.since ?? started;
    this.outage = { since, error };
    const tookMs = performance.now() - started;
    const isSlow = tookMs > PATIENCE_MS / 2;
    await this.disconnect();
    const all = batch.concat(this.waiting);
    // A write that fails at once says nothing of the other kinds of work.
    const isConcerned = ({ job }: Task): boolean => isSlow || mode === 'read' || job.mode === mode;
    const isOverdue = ({ queuedAt }: Task): boolean =>
      this.isClosed || performance.now() + tookMs - Math.max(since, queuedAt) > PATIENCE_MS;
    this.waiting = [];
    if (isSlow) this.restingUntil = performance.now() + RETRY_MS;
    for (const task of all) {
      if (isConcerned(task) && isOverdue(task)) task.reject(error);
      else this.waiting.push(task);
    }
    if (this.waiting.length > 0) await sleep(RETRY_MS);
  }

  private readonly inTransaction: Transact = async (mode, work) => {
    const driver = (this.driver ??= this.connect());
    try {
      await driver.begin(mode === 'read' ? 'read' : 'write');
      const result = await work(driver);
      await driver.run('COMMIT');
      return result;
    } catch (error) {
      // Closing the connection rolls back too, and a server that is away would not answer.
      if (!mayPass(error)) await driver.run('ROLLBACK').catch(() => this.disconnect());
      // Only stored text is parsed within a transaction.
      throw error instanceof SyntaxError ? fault('damaged', driver.where, 'a stored text is unreadable') : error;
    }
  };

  private async disconnect(): Promise<void> {
    const { driver } = this;
    this.driver = undefined;
    this.isPrepared = false;
    await driver?.close();
  }
}
