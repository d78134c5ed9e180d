import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import type * as Pg from 'pg';
import { bindable, chunksOf, refused, unavailable, type Dialect, type Driver, type Value } from './driver';

/** What is undefined comes from the PG… variables. */
export type PostgresSettings = Pick<Pg.ClientConfig, 'host' | 'port' | 'database' | 'user'> & {
  password?: string;
  ssl?: boolean;
};

const ROWS_AT_ONCE = 200;
/** Classes of SQLSTATE in which the statement or its values are at fault, and not the server. */
const REFUSALS = /^(?:2[123]|42|54)[0-9A-Z]{3}$/;
// A worker that hangs must not hold its locks for ever, nor a server that has vanished this process's queue.
const PATIENCE = {
  connectionTimeoutMillis: 4000,
  lock_timeout: 10_000,
  query_timeout: 30_000,
  idle_in_transaction_session_timeout: 60_000,
};

export class PostgresDriver implements Driver {
  readonly dialect: Dialect = {
    name: 'postgres',
    texts: 'json_array_elements_text(?::json)',
    numbers: '(SELECT value::float8 FROM json_array_elements_text(?::json))',
    compact: '',
    sortedText: 'TEXT COLLATE "C"',
  };
  private readonly client: Pg.Client;
  private connecting: Promise<unknown> | undefined;

  constructor(settings: PostgresSettings) {
    const { Client, types } = createRequire(__filename)('pg') as typeof Pg;
    this.client = new Client({ ...settings, ...PATIENCE, keepAlive: true, application_name: 'meterproof' });
    this.client.setTypeParser(types.builtins.INT8, Number);
    // The next statement fails, and says so.
    this.client.on('error', () => undefined);
  }

  async all<Row>(statement: string, ...values: Value[]): Promise<Row[]> {
    let count = 0;
    try {
      await (this.connecting ??= this.client.connect());
      return (
        await this.client.query(
          statement.replace(/\?/g, () => `$${++count}`),
          values.map(bindable),
        )
      ).rows as Row[];
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      const { host, port, database = '' } = this.client;
      throw (REFUSALS.test(code) ? refused : unavailable)(`${database} at ${host}:${port}`, message || code);
    }
  }

  async run(statement: string, ...values: Value[]): Promise<void> {
    await this.all(statement, ...values);
  }

  async insert(into: string, rows: readonly Value[][], onConflict = 'ON CONFLICT DO NOTHING'): Promise<void> {
    for (const chunk of chunksOf(rows, ROWS_AT_ONCE)) {
      const tuples = chunk.map((row) => `(${row.map(() => '?').join()})`).join();
      await this.run(`INSERT INTO ${into} VALUES ${tuples} ${onConflict}`, ...chunk.flat());
    }
  }

  /** In one order everywhere, so that two workers cannot wait for each other. */
  async lock(names: readonly string[]): Promise<void> {
    const numbers = names.map((name) => hash('sha256', `meterproof ${name}`, 'buffer').readUIntBE(0, 6));
    const sorted = [...new Set(numbers)].sort((left, right) => left - right);
    if (sorted.length === 0) return;
    await this.run(`SELECT pg_advisory_xact_lock(value::bigint) FROM ${this.dialect.texts}`, JSON.stringify(sorted));
  }

  begin(mode: 'read' | 'write'): Promise<void> {
    // A writer must see what the last holder of its locks has committed.
    return this.run(`BEGIN ISOLATION LEVEL ${mode === 'write' ? 'READ COMMITTED' : 'REPEATABLE READ'}`);
  }

  async close(): Promise<void> {
    // Not waited for beyond the socket's end, since a server that has vanished never answers.
    const timer = setTimeout(() => this.client.connection.stream.destroy(), 500);
    await this.client.end().catch(() => undefined);
    clearTimeout(timer);
  }
}
