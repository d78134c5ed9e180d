// Keeps the devices of one discovery prefix in the database. All nodes with that prefix share them, so that none
// takes a meter for silent that another hears.
import type { Database } from '../../store/database';
import { listFormerMeters } from '../../store/history/former-meters';
import { readHassDevices, writeHassDevices } from '../../store/state/hass-devices';
import { Devices, type StoredDevice } from './devices';

/** For removals by another process. Those by this one are noticed at once. */
const READ_REMOVALS_EVERY_MS = 60_000;

const inUse = new Set<StoredDevices>();

export class StoredDevices {
  readonly devices = new Devices();
  private users = 0;
  private isRestored = false;
  private removalsReadAt = -Infinity;
  private work: Promise<void> = Promise.resolve();

  private constructor(
    private readonly database: Database,
    private readonly prefix: string,
  ) {}

  /** Each call needs a `release`. */
  static acquire(database: Database, prefix: string): StoredDevices {
    const shared =
      [...inUse].find((one) => one.database === database && one.prefix === prefix) ??
      new StoredDevices(database, prefix);
    inUse.add(shared);
    shared.users++;
    return shared;
  }

  /** Reads what is not known yet. */
  load(hasRemovals = false): Promise<void> {
    return this.enqueue(() => this.read(hasRemovals));
  }

  /** Writes what is due. */
  save(): Promise<void> {
    return this.enqueue(() => this.write(false));
  }

  release(): Promise<void> {
    if (--this.users > 0) return Promise.resolve();
    inUse.delete(this);
    return this.enqueue(() => this.write(true));
  }

  private enqueue(work: () => Promise<void>): Promise<void> {
    return (this.work = this.work.then(work, work));
  }

  private async read(hasRemovals: boolean): Promise<void> {
    const { queue } = this.database;
    if (!this.isRestored) {
      const stored = await queue.transact('read', (sql) => readHassDevices<StoredDevice>(sql, this.prefix));
      this.devices.restore(stored, performance.now());
      this.isRestored = true;
    }
    if (!hasRemovals && performance.now() - this.removalsReadAt < READ_REMOVALS_EVERY_MS) return;
    this.devices.applyRemovals(await queue.transact('read', listFormerMeters));
    this.removalsReadAt = performance.now();
  }

  private async write(isEnd: boolean): Promise<void> {
    // Before the stored ids are known, writing could give one of them to another meter.
    const due = this.isRestored ? this.devices.takeUnstored(performance.now(), isEnd) : [];
    if (due.length === 0) return;
    try {
      await this.database.queue.transact('write', (sql) => writeHassDevices(sql, this.prefix, due));
    } catch (error) {
      this.devices.markUnstored(due);
      throw error;
    }
  }
}
