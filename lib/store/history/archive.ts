// The way into the history, and the way to read it. Signed records are on disk when their promise resolves; unsigned
// readings gather for a few seconds, to spare an SD card.
import { BoundedMap } from '../../core/bounded-map';
import { SetupError } from '../../core/findings';
import { hostClock } from '../../core/host-clock';
import { limitExceeded, LIMITS } from '../../core/limits';
import { whichMeter } from '../../core/meter-id';
import type { MeterRecord } from '../../core/record';
import { MINUTE_MS } from '../../core/time';
import { toFiled, putFiled, type Filed } from '../charges/record-tables';
import type { Sql } from '../sql/driver';
import type { Job, Queue } from '../sql/queue';
import { digest } from './digest';
import { History } from './history';
import { listInbox, measureInbox, putSteps, readInbox, type ClockStep, type InboxItem } from './inbox';

/** With the time that the write takes, a crash loses no more than 10 s. */
const GATHER_MS = 9000;
const MOST_GATHERED = 1000;
/** After a digest has failed, questions do without one for so long. */
const DIGEST_PAUSE_MS = MINUTE_MS;

/** Ends a question's transaction, which begins anew after a digest. */
class DigestFirst extends Error {}

export class Archive {
  /** Told when writing in the background fails. */
  readonly onFailure = new Set<(error: unknown) => void>();
  /** Told when a meter has been removed or merged. */
  readonly onRemoval = new Set<() => void>();
  /** Acknowledged, so they stay here until they are committed. */
  private gathered: Filed[] = [];
  private steps: ClockStep[] = [];
  private knownClock = hostClock.read().state;
  /** By ticket. A row of the inbox never changes, so it is unpacked once. */
  private unpacked = new Map<string, InboxItem[] | undefined>();
  private timer: NodeJS.Timeout | undefined;
  private lastFlush: Promise<void> = Promise.resolve();
  private nextFlush: Promise<void> | undefined;
  private digesting: Promise<void> = Promise.resolve();
  private digestFailedAt = -Infinity;
  /** By reason and sender. The first of each is shown at once; its repeats wait, like readings. */
  private readonly knownRejections = new BoundedMap<string, true>(LIMITS.streams);
  private hasNewRejection = false;
  private hasGrown = false;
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

  /** Gives nothing to wait for if the reading was gathered. One that fails in an outage is kept for a later try. */
  addRecord(record: MeterRecord): Promise<void> | undefined {
    const filed = toFiled(record);
    if (record.signature) return this.writeSigned(filed);
    const { outage } = this.queue;
    if (outage && this.gathered.length >= LIMITS.waitingWrites) return Promise.reject(limitExceeded('waitingWrites'));
    if (record.reason) this.noteRejection(`${record.reason.code} ${whichMeter(record) ?? ''}`);
    this.digestSoon();
    const isFull = this.gathered.push(filed) % MOST_GATHERED === 0;
    return isFull || outage || !this.isProven || this.isClosed ? this.flush() : undefined;
  }

  /**
   * Runs `work` in a read transaction that sees all that was added before. It writes first only in the rare cases that
   * cannot be read otherwise, and answers from what can be read if that fails.
   */
  async read<Result>(work: (history: History) => Promise<Result>): Promise<Result> {
    const { mayWrite } = this;
    this.noteStep();
    if (this.hasNewRejection) await this.writeRejections();
    try {
      return await this.queue.transact('read', (sql) => work(this.openHistory(sql, mayWrite)));
    } catch (error) {
      if (!(error instanceof DigestFirst)) throw error;
    }
    await this.settle().catch(this.report);
    return this.queue.transact('read', (sql) => work(this.openHistory(sql, false)));
  }

  /** Rejected data is read from its table alone. It never fails, since a question is answered all the same. */
  async writeRejections(): Promise<void> {
    if (this.mayWrite && this.gathered.some(({ rejected }) => rejected)) await this.flush().catch(this.report);
  }

  /** Resolves once all that was added before is on disk. */
  flush(): Promise<void> {
    // One commit runs at a time, and all who come meanwhile share the next.
    const commit = (): Promise<void> => {
      this.nextFlush = undefined;
      return this.commitGathered();
    };
    this.nextFlush ??= this.lastFlush.then(commit, commit);
    this.lastFlush = this.nextFlush;
    return this.nextFlush;
  }

  /** Resolves once all that was added before is in the tiers. */
  settle(): Promise<void> {
    const flushed = this.flush();
    // Awaited below, perhaps after it has failed.
    flushed.catch(() => undefined);
    const run = (): Promise<void> =>
      flushed
        .then(() => this.digestInbox())
        .catch((error: unknown) => {
          this.digestFailedAt = performance.now();
          throw error;
        });
    this.digesting = this.digesting.then(run, run);
    return this.digesting;
  }

  /** For whoever has put samples into the inbox. */
  digestSoon(): void {
    this.hasGrown = true;
    if (!this.isClosed) this.timer ??= setInterval(() => void this.tend().catch(this.report), GATHER_MS).unref();
  }

  /** What is in the inbox stays there for the next start. */
  close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    // The queue closes next, so this cannot wait for another flush. Writing a sample twice does no harm.
    this.lastFlush = this.commitGathered();
    return this.lastFlush;
  }

  private readonly report = (error: unknown): void => {
    if (!this.isClosed) for (const watcher of this.onFailure) watcher(error);
  };

  private get mayWrite(): boolean {
    return !this.queue.outage && performance.now() - this.digestFailedAt > DIGEST_PAUSE_MS;
  }

  private noteRejection(key: string): void {
    this.hasNewRejection ||= !this.knownRejections.has(key);
    this.knownRejections.renew(key, true);
  }

  private async tend(): Promise<void> {
    await this.flush();
    if (!this.hasGrown || performance.now() - this.digestFailedAt < DIGEST_PAUSE_MS) return;
    this.hasGrown = false;
    if (measureInbox(await this.queue.transact('read', listInbox)) >= 1) await this.settle();
  }

  private noteStep(): void {
    const { now, state } = hostClock.read();
    if (state === this.knownClock) return;
    this.knownClock = state;
    this.steps.push({ clock: state, seen: now });
    this.digestSoon();
  }

  private openHistory(sql: Sql, mayDigest: boolean): History {
    const onRewrite = (): void => {
      if (mayDigest) throw new DigestFirst();
    };
    const list = async (): Promise<InboxItem[]> => {
      const rows = await listInbox(sql);
      // Only a bulk of records fills it this far between two looks of the timer.
      if (measureInbox(rows) > 2) onRewrite();
      const { unpacked } = this;
      const fresh = await readInbox(
        sql,
        rows.filter(({ ticket }) => !unpacked.has(ticket)),
      );
      this.unpacked = new Map(rows.map(({ ticket }) => [ticket, unpacked.get(ticket) ?? fresh.get(ticket)]));
      const stored = [...this.unpacked.values()].flatMap((items) => items ?? []);
      return [...stored, ...this.gathered.flatMap(({ samples }) => samples), ...this.steps];
    };
    return new History(sql, { list, onRewrite });
  }

  private async digestInbox(): Promise<void> {
    const { transact } = this.queue;
    const rows = await transact('read', listInbox);
    const until = rows.at(-1)?.position ?? 0;
    // Each round takes a row at least. That is a bound, since other workers may never stop adding.
    for (let left = rows.length; left > 0; left--) {
      const part = await transact('write', (sql) => digest(sql, until));
      if (!part) return;
      if (part.damagedRows === 0) continue;
      const message =
        'A row of the history was damaged, and a few readings may be lost. Check the disk, and make a backup.';
      this.report(new SetupError('readings-damaged', message));
    }
  }

  private async writeSigned(filed: Filed): Promise<void> {
    await this.queue.submit(this.recordJob, filed);
    this.digestSoon();
  }

  /** What was acknowledged is kept through an outage, whatever its number. */
  private async commitGathered(): Promise<void> {
    this.noteStep();
    const gathered = new Set(this.gathered);
    const steps = new Set(this.steps);
    if (gathered.size + steps.size === 0) return;
    const forget = (): void => {
      this.gathered = this.gathered.filter((filed) => !gathered.has(filed));
      this.steps = this.steps.filter((step) => !steps.has(step));
      this.hasNewRejection &&= this.gathered.some(({ rejected }) => rejected);
    };
    try {
      await this.queue.transact('write', async (sql) => {
        await putFiled(sql, [...gathered]);
        await putSteps(sql, [...steps]);
      });
      forget();
      this.isProven = true;
      this.hasGrown = true;
    } catch (error) {
      if (!this.queue.outage) forget();
      throw error;
    }
  }
}
