import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import type * as Tls from 'node:tls';
import type * as Pg from 'pg';
import { bindable, inChunks, type Dialect, type Driver, type Value } from './driver';
import { fault, type Cause } from './faults';

/** What is undefined comes from the PG… variables. */
export type PostgresSettings = Pick<Pg.ClientConfig, 'host' | 'port' | 'database' | 'user'> & {
  password?: string;
  ssl?: boolean | Tls.ConnectionOptions;
};

const load = createRequire(__filename);

const ROWS_AT_ONCE = 200;
/** A statement that takes longer is checked on. The server then has a while to say that it is working on it. */
const CHECK_AFTER_MS = 1500;
const CHECK_MS = 3000;
/** A worker that hangs must not hold its locks for ever. PgBouncer refuses these at the start of a connection. */
const LIMIT_WAITING = "SET LOCAL lock_timeout = '10s'; SET LOCAL idle_in_transaction_session_timeout = '60s'";
const IS_WORKING = `SELECT 1 FROM pg_stat_activity WHERE pid = $1 AND wait_event IS DISTINCT FROM 'ClientWrite'
  AND (state IN ('active', 'disabled') OR state_change > clock_timestamp() - interval '1 second')`;

/** By SQLSTATE or Node's code, followed by the message, since PgBouncer has one SQLSTATE for all. The first that fits. */
const CAUSES: [RegExp, Cause][] = [
  [/^(?:42501|3F000)/, 'rights'],
  [/^(?:22P05|22021)/, 'encoding'],
  [/^(?:2[123]|42|54)[0-9A-Z]{3} /, 'statement'],
  [/^3D000|no such database/, 'noDatabase'],
  [/^28|SASL|password|authentication|no such user|user name|SSL required/, 'role'],
  [/CERT|certificate/, 'certificate'],
  [/does not support SSL/, 'noTls'],
  [/^(?:55P03|40)/, 'locked'],
  [/^53100/, 'full'],
  [/^53300|no more connections/, 'busy'],
  [/^25006/, 'readOnly'],
  [/^(?:58|XX00[12])/, 'disk'],
  [/^ETIMEDOUT/, 'silent'],
];

function createClient(settings: PostgresSettings): Pg.Client {
  const { Client, types } = load('pg') as typeof Pg;
  const { ssl } = settings;
  const client: Pg.Client = new Client({
    ...settings,
    ssl:
      typeof ssl === 'object'
        ? {
            ...ssl,
            // pg overrides the server name, and has an address checked against "localhost".
            checkServerIdentity: (_, certificate) =>
              (load('node:tls') as typeof Tls).checkServerIdentity(ssl.servername ?? client.host, certificate),
          }
        : ssl,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    application_name: 'meterproof',
  });
  client.setTypeParser(types.builtins.INT8, Number);
  // The next statement fails, and says so.
  return client.on('error', () => undefined);
}

function hangUp(client: Pg.Client): void {
  client.connection.stream.destroy(Object.assign(new Error('timeout'), { code: 'ETIMEDOUT' }));
}

export class PostgresDriver implements Driver {
  readonly dialect: Dialect = {
    name: 'postgres',
    texts: 'json_array_elements_text(?::json)',
    numbers: '(SELECT value::float8 FROM json_array_elements_text(?::json))',
    compact: '',
    sortedText: 'TEXT COLLATE "C"',
  };
  readonly where: string;
  private readonly client: Pg.Client;
  private connecting: Promise<unknown> | undefined;
  /** The server's process for the open transaction. Behind PgBouncer it changes with each. */
  private backend: number | undefined;

  constructor(private readonly settings: PostgresSettings) {
    this.client = createClient(settings);
    this.where = `${this.client.database ?? ''} at ${this.client.host}:${this.client.port}`;
  }

  async all<Row>(statement: string, ...values: Value[]): Promise<Row[]> {
    let count = 0;
    const numbered = statement.replace(/\?/g, () => `$${++count}`);
    const unwatch = this.watch();
    try {
      await (this.connecting ??= this.client.connect());
      const results = await this.client.query(numbered, values.map(bindable));
      return ([results].flat().at(-1)?.rows ?? []) as Row[];
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      const cause = CAUSES.find(([pattern]) => pattern.test(`${code} ${message}`))?.[1];
      throw fault(cause ?? 'unreachable', this.where, message || code);
    } finally {
      unwatch();
    }
  }

  async run(statement: string, ...values: Value[]): Promise<void> {
    await this.all(statement, ...values);
  }

  async insert(into: string, rows: readonly Value[][], onConflict = 'ON CONFLICT DO NOTHING'): Promise<void> {
    for (const chunk of inChunks(rows, ROWS_AT_ONCE)) {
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

  async begin(mode: 'read' | 'write'): Promise<void> {
    // A writer must see what the last holder of its locks has committed.
    const level = mode === 'write' ? 'READ COMMITTED' : 'REPEATABLE READ';
    this.backend = undefined;
    const begin = `BEGIN ISOLATION LEVEL ${level}; ${LIMIT_WAITING}; SELECT pg_backend_pid() AS backend`;
    this.backend = (await this.all<{ backend: number }>(begin))[0]?.backend;
  }

  async close(): Promise<void> {
    // Not waited for beyond the socket's end, since a server that has vanished never answers.
    const timer = setTimeout(hangUp, 300, this.client);
    await this.client.end().catch(() => undefined);
    clearTimeout(timer);
  }

  /** Hangs up on a server that has fallen silent, while a long statement may take its time. Gives what ends the watch. */
  private watch(): () => void {
    let deadline: NodeJS.Timeout | undefined;
    let checker: Pg.Client | undefined;
    const check = async (client: Pg.Client): Promise<void> => {
      await client.connect();
      const { rowCount } = await client.query(IS_WORKING, [this.backend]);
      await client.end();
      if (rowCount === 0 || checker !== client) return;
      clearTimeout(deadline);
      timer.refresh();
    };
    const giveUp = (): void => {
      if (deadline) hangUp(this.client);
    };
    const timer = setTimeout(() => {
      // Put off by a turn, so that an answer which came while this process was busy is read first.
      deadline = setTimeout(() => setImmediate(giveUp), CHECK_MS);
      if (this.backend === undefined) return;
      checker = createClient(this.settings);
      // If the check fails, the deadline stands.
      check(checker).catch(() => undefined);
    }, CHECK_AFTER_MS);
    return () => {
      clearTimeout(timer);
      clearTimeout(deadline);
      if (checker) hangUp(checker);
      deadline = checker = undefined;
    };
  }
}
