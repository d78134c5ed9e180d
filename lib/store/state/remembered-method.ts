import type { Method } from '../../devices/reader/search-plan';
import type { Queue } from '../sql/queue';
import { readState, writeState } from './named-values';
import { keyText } from '../sql/driver';

/** How the meter on a port was last read. */
export class RememberedMethod {
  private readonly name: string;
  private stored: string | undefined;

  constructor(
    private readonly queue: Queue,
    port: string,
  ) {
    this.name = `port: ${keyText(port)}`;
  }

  /** Without the database, the meter is searched for. */
  async load(): Promise<Method | undefined> {
    this.stored = await this.queue.transact('read', (sql) => readState(sql, this.name)).catch(() => undefined);
    return this.stored === undefined ? undefined : (JSON.parse(this.stored) as Method);
  }

  async save(method: Method): Promise<void> {
    const text = JSON.stringify(method);
    if (text !== this.stored) await this.queue.transact('write', (sql) => writeState(sql, this.name, text));
    this.stored = text;
  }
}
