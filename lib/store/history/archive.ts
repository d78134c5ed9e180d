// Takes records into the history. Signed ones are on disk when their promise resolves; unsigned readings
// gather for a few seconds, to spare an SD card.
import { limitExceeded, LIMITS } from '../../core/limits';
import type { MeterRecord } from '../../core/record';
import { digest, newestUndigested } from './digest';
import type { Job, Queue } from '../sql/queue';
import { filedOf, putFiled, type Filed } from '../charges/record-tables';

const GATHER_MS = 8000;
const MOST_GATHERED = 1000;

export class Archive {
  /** Told when writing in the background fails. */
  readonly onFailure = new Set<(error: unknown) => void>();
  private gathered: Filed[] = [];
  private timer: NodeJS.Timeout | undefined;
  private digesting: Promise<void> = Promise.resolve();
  private isClosed = false;
  /** Until a write has worked, a reading must not be acknowledged on trust. */
  private isProven = false;

  private readonly recordJob: Job<Filed, null> = {
    mode: 'write',
    mostAtOnce: 1000,
    run: async (sql, filed) => {
      await putFiled(sql, filed);
      return [];
    },
  };

  constructor(private readonly queue: Queue) {}

  /** Gives nothing to wait for if the reading was gathered. */
  addRecord(record: MeterRecord): Promise<void> | undefined {
    const filed = filedOf(record);
    if (record.signature || !this.isProven || this.queue.outage || this.isClosed)
      return this.write(filed, !record.signature);
    if (this.gathered.push(filed) >= MOST_GATHERED) return this.flush();
    this.digestSoon();
    return undefined;
  }

  /** Resolves once a question would see all that was added before. */
  settle(): Promise<void> {
    const flushed = this.flush();
    // Awaited below, perhaps after it has failed.
    flushed.catch(() => undefined);
    const run = async (): Promise<void> => {
      await flushed;
      // A bound, since other workers may never stop adding.
      const until = await this.queue.transact('read', newestUndigested);
      while (until !== undefined && (await this.queue.transact('write', (sql) => digest(sql, until))));
    };
    return (this.digesting = this.digesting.then(run, run));
  }

  digestSoon(): void {
    if (this.isClosed) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.settle().catch((error: unknown) => {
        for (const watcher of this.isClosed ? [] : this.onFailure) watcher(error);
        this.digestSoon();
      });
    }, GATHER_MS).unref();
  }

  /** What is in the inbox stays there for the next start. */
  close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    return this.flush();
  }

  /** An unsigned reading that fails is kept for a later try, since nobody can send it again. */
  private async write(filed: Filed, isKept: boolean): Promise<void> {
    try {
      await this.queue.submit(this.recordJob, filed);
      this.isProven = true;
    } catch (error) {
      if (!isKept || !this.queue.outage) throw error;
      if (this.gathered.length >= LIMITS.waitingWrites) throw limitExceeded('waitingWrites');
      this.gathered.push(filed);
      throw error;
    } finally {
      this.digestSoon();
    }
  }

  /** These were acknowledged, so they are kept through an outage whatever their number. */
  private async flush(): Promise<void> {
    const { gathered } = this;
    if (gathered.length === 0) return;
    this.gathered = [];
    try {
      await this.queue.transact('write', (sql) => putFiled(sql, gathered));
    } catch (error) {
      if (this.queue.outage) this.gathered = gathered.concat(this.gathered);
      throw error;
    } finally {
      this.digestSoon();
    }
  }
}
