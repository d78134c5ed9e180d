// Runs all work on one connection, in order and in transactions. Work of one kind shares a commit. When the database
// is away, work waits a while and then fails, and the connection is made anew.
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';
import { UNAVAILABLE, type Driver, type Sql } from './driver';

/** A kind of work. `run` gives one result for each item, and may be run again after a rollback. */
export interface Job<Item, Result> {
  mode: 'read' | 'write';
  mostAtOnce: number;
  run(sql: Sql, items: Item[]): Promise<Result[]>;
}

interface Task {
  job: Job<unknown, unknown>;
  item: unknown;
  queuedAt: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export type Transact = <Result>(mode: 'read' | 'write', work: (sql: Sql) => Promise<Result>) => Promise<Result>;

const PATIENCE_MS = 5000;
const RETRY_MS = 250;

const isUnavailable = (error: unknown): error is SetupError =>
  error instanceof SetupError && error.code === UNAVAILABLE;

export class Queue {
  /** Set while the database is away. */
  outage: { since: number; error: SetupError } | undefined;
  private waiting: Task[] = [];
  private working: Promise<void> | undefined;
  private driver: Driver | undefined;
  private isPrepared = false;
  private isClosed = false;

  /** `prepare` runs on each new connection, before any other work. */
  constructor(
    private readonly connect: () => Driver,
    private readonly prepare: (transact: Transact) => Promise<void>,
  ) {}

  submit<Item, Result>(job: Job<Item, Result>, item: Item): Promise<Result> {
    if (this.isClosed)
      return Promise.reject(new SetupError('aborted', 'The database was closed by a stop or a deploy.'));
    if (this.outage && this.waiting.length >= LIMITS.waitingWrites)
      return Promise.reject(limitExceeded('waitingWrites'));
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
    for (let first; (first = this.waiting[0]);) {
      const { job } = first;
      const near = this.waiting.splice(0, 4 * job.mostAtOnce);
      const batch = new Set(near.filter((task) => task.job === job).slice(0, job.mostAtOnce));
      this.waiting.unshift(...near.filter((task) => !batch.has(task)));
      await this.attempt(job, [...batch]);
    }
    this.working = undefined;
  }

  private async attempt(job: Task['job'], batch: Task[]): Promise<void> {
    const started = performance.now();
    try {
      if (!this.isPrepared) await this.prepare(this.inTransaction);
      this.isPrepared = true;
      const results = await this.inTransaction(job.mode, (sql) =>
        job.run(
          sql,
          batch.map(({ item }) => item),
        ),
      );
      // A full or locked database can still be read.
      if (job.mode === 'write') this.outage = undefined;
      batch.forEach((task, index) => {
        task.resolve(results[index]);
      });
    } catch (error) {
      if (isUnavailable(error)) await this.postpone(batch, error, started);
      // One bad item must not take the others with it.
      else if (batch.length > 1 && this.isPrepared) for (const task of batch) await this.attempt(job, [task]);
      else for (const task of batch) task.reject(error);
    }
  }

  private async postpone(batch: Task[], error: SetupError, started: number): Promise<void> {
    const since = this.outage?.since ?? started;
    this.outage = { since, error };
    await this.disconnect();
    const all = batch.concat(this.waiting);
    const isOverdue = ({ queuedAt }: Task): boolean =>
      this.isClosed || performance.now() - Math.max(since, queuedAt) > PATIENCE_MS;
    this.waiting = [];
    for (const task of all) {
      if (isOverdue(task)) task.reject(error);
      else this.waiting.push(task);
    }
    if (this.waiting.length > 0) await sleep(RETRY_MS);
  }

  private readonly inTransaction: Transact = async (mode, work) => {
    const driver = (this.driver ??= this.connect());
    await driver.begin(mode);
    try {
      const result = await work(driver);
      await driver.run('COMMIT');
      return result;
    } catch (error) {
      // Closing the connection rolls back too, and a server that is away would not answer.
      if (!isUnavailable(error)) await driver.run('ROLLBACK').catch(() => this.disconnect());
      throw error;
    }
  };

  private async disconnect(): Promise<void> {
    const { driver } = this;
    this.driver = undefined;
    this.isPrepared = false;
    await driver?.close();
  }
}
