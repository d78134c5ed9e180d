// Keys learned at first use. They belong to the database, so neither a new config node nor another worker learns anew.
import { basename } from 'node:path';
import { comparableMeterId } from '../../core/meter-id';
import { reject, type MeterRecord } from '../../core/record';
import type { LearnedKeys } from '../../trust/key-store';
import type { Job, Queue } from '../sql/queue';
import { readState, writeState } from './named-values';
import { chunksOf, keyText, type Sql } from '../sql/driver';
import { readJournals, type Journal } from '../migrations/1/journals';

interface Row {
  meter_id: string;
  public_key: string;
}

const PAGE = 2000;
/** No key parses from this, so the meter's records are rejected until its key is pinned or forgotten. */
const DAMAGED = 'damaged';

const TAKEN = {
  code: 'key-changed',
  message: 'Another key was learned for this meter meanwhile. One of the two is forged; pin the right one.',
};

/** Stores each key unless its meter has one, and gives the keys that stand. */
async function claim(sql: Sql, keys: ReadonlyMap<string, string>): Promise<Map<string, string>> {
  const standing = new Map<string, string>();
  // Sorted, so that two workers cannot wait for each other.
  for (const chunk of chunksOf([...keys].sort(), PAGE)) {
    await sql.insert('meterproof_keys (meter_id, public_key)', chunk);
    const statement = `SELECT * FROM meterproof_keys WHERE meter_id IN (SELECT value FROM ${sql.dialect.texts})`;
    for (const row of await sql.all<Row>(statement, JSON.stringify(chunk.map(([id]) => id))))
      standing.set(row.meter_id, row.public_key);
  }
  return standing;
}

const CLAIM: Job<ReadonlyMap<string, string>, Map<string, string>> = {
  mode: 'write',
  mostAtOnce: 500,
  async run(sql, lists) {
    const standing = await claim(sql, new Map(lists.toReversed().flatMap((list) => [...list])));
    return lists.map(() => standing);
  },
};

/** Gives what the user should know. */
async function takeOver(sql: Sql, { path, digest, entries, damaged }: Journal): Promise<string[]> {
  const note = `taken over: ${basename(path)} ${digest}`;
  if (await readState(sql, note)) return [];
  const barred = damaged.flatMap(({ name }) => (name === undefined ? [] : [[name, DAMAGED] as const]));
  const keys = new Map([...barred, ...entries].map(([id, key]) => [keyText(id), key]));
  const standing = await claim(sql, keys);
  await writeState(sql, note, 'yes');
  return [
    ...damaged.map(
      ({ line, name }) => `Line ${line} of ${path} is damaged. Pin the key of ${name ?? 'the meter that it was for'}.`,
    ),
    ...[...entries]
      .filter(([id, key]) => standing.get(keyText(id)) !== key)
      .map(([id]) => `${path} has a second key for ${id}, which is not used. Pin the right one.`),
  ];
}

export class StoredKeys implements LearnedKeys {
  isLoaded = false;
  private readonly known = new Map<string, string>();
  private readonly unsaved = new Map<string, string>();
  private loading: Promise<void> | undefined;

  /** `folder` may hold journals of format version 1. */
  constructor(
    private readonly queue: Queue,
    private readonly folder: string | undefined,
    private readonly complain: (message: string) => void,
  ) {}

  get size(): number {
    return this.known.size;
  }

  get hasUnsaved(): boolean {
    return this.unsaved.size > 0;
  }

  get(meterId: string): string | undefined {
    return this.known.get(keyText(meterId));
  }

  set(meterId: string, spki: string): void {
    this.known.set(keyText(meterId), spki);
    this.unsaved.set(keyText(meterId), spki);
  }

  /** Must have resolved before a record is verified. */
  load(): Promise<void> {
    return (this.loading ??= this.read().catch((error: unknown) => {
      this.loading = undefined;
      throw error;
    }));
  }

  /** Must resolve before the records go on. Those whose key lost against another worker's are rejected. */
  async save(records: readonly MeterRecord[]): Promise<void> {
    const claimed = new Map(this.unsaved);
    const standing = claimed.size > 0 ? await this.queue.submit(CLAIM, claimed) : undefined;
    for (const id of claimed.keys()) {
      this.known.set(id, standing?.get(id) ?? DAMAGED);
      this.unsaved.delete(id);
    }
    for (const record of records) {
      const { meterId, signature } = record;
      const key =
        meterId !== null && signature?.keySource === 'first-use' ? this.get(comparableMeterId(meterId)) : undefined;
      if (key !== undefined && signature?.status === 'valid' && key !== signature.publicKey)
        reject(record, TAKEN).proof = 'none';
    }
  }

  /** False if no key was learned for this meter. Other workers forget it at their next start. */
  async forget(meterId: string): Promise<boolean> {
    await this.load();
    const id = keyText(comparableMeterId(meterId));
    await this.queue.transact('write', (sql) => sql.run('DELETE FROM meterproof_keys WHERE meter_id = ?', id));
    return this.known.delete(id);
  }

  private async read(): Promise<void> {
    const { transact } = this.queue;
    for (const journal of await readJournals(this.folder, 'learned-keys-')) {
      for (const message of await transact('write', (sql) => takeOver(sql, journal))) this.complain(message);
    }
    const statement = `SELECT * FROM meterproof_keys WHERE meter_id >= ? ORDER BY meter_id LIMIT ${PAGE}`;
    for (let from: string | undefined = ''; from !== undefined;) {
      const start: string = from;
      const rows = await transact('read', (sql) => sql.all<Row>(statement, start));
      for (const row of rows) this.known.set(row.meter_id, row.public_key);
      from = rows[PAGE - 1]?.meter_id;
    }
    this.isLoaded = true;
  }
}
