import type { Method } from '../../devices/reader/search-plan';
import type { Queue } from '../sql/queue';
import { readState, writeState } from './named-values';
import { keyText } from '../sql/driver';

/** Throws for a damaged text. Settings with which no port opens would be tried first for ever. */
function parseMethod(text: string): Method {
  const method = JSON.parse(text) as Method;
  const { baudRate, parity, dataBits = 8, stopBits = 1 } = method.serial;
  if (/^[1-9]\d* [78] (?:none|even|odd) [12]$/.test([baudRate, dataBits, parity, stopBits].join(' '))) return method;
  throw new Error('The stored port settings are damaged.');
}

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

  /** Without the database, or with a damaged one, the meter is searched for. */
  async load(): Promise<Method | undefined> {
    try {
      this.stored = await this.queue.transact('read', (sql) => readState(sql, this.name));
      return this.stored === undefined ? undefined : parseMethod(this.stored);
    } catch {
      return undefined;
    }
  }

  async save(method: Method): Promise<void> {
    const text = JSON.stringify(method);
    if (text !== this.stored) await this.queue.transact('write', (sql) => writeState(sql, this.name, text));
    this.stored = text;
  }
}
