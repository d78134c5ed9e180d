// Keys learned at first use. They belong to the database, so neither a new config node nor another worker learns anew.
import { comparableMeterId } from '../../core/meter-id';
import { reject, type MeterRecord } from '../../core/record';
import type { LearnedKeys } from '../../trust/key-store';
import type { Job, Queue } from '../sql/queue';
import { among } from '../sql/among';
import { inChunks, keyText, type Sql } from '../sql/driver';
import { takeOverLearnedKeys } from '../migrations';

interface Row {
  meter_id: string;
  public_key: string;
}

const PAGE = 2000;
/** No key parses from this, so the meter's records are rejected until its key is pinned or forgotten. */
const DAMAGED = 'damaged';

const LEARNED_ELSEWHERE = {
  code: 'key-changed',
  message: 'Another key was learned for this meter meanwhile. One of the two is forged; pin the right one.',
};

/** Stores each key unless its meter has one, and gives the keys that are stored now. */
async function insertKeys(sql: Sql, keys: ReadonlyMap<string, string>): Promise<Map<string, string>> {
  const stored = new Map<string, string>();
  // Sorted, so that two workers cannot wait for each other.
  for (const chunk of inChunks([...keys].sort(), PAGE)) {
    await sql.insert('meterproof_keys (meter_id, public_key)', chunk);
    const statement = `SELECT * FROM meterproof_keys WHERE meter_id ${among(sql)}`;
    for (const row of await sql.all<Row>(statement, JSON.stringify(chunk.map(([id]) => id))))
      stored.set(row.meter_id, row.public_key);
  }
  return stored;
}

const INSERT_KEYS: Job<ReadonlyMap<string, string>, Map<string, string>> = {
  mode: 'write',
  mostAtOnce: 500,
  async run(sql, lists) {
    const stored = await insertKeys(sql, new Map(lists.toReversed().flatMap((list) => [...list])));
    return lists.map(() => stored);
  },
};

export class StoredKeys implements LearnedKeys {
  isLoaded = false;
  private readonly known = new Map<string, string>();
  private readonly unsaved = new Map<string, string>();
  private loading: Promise<void> | undefined;

  /** `folder` may hold journals of format version 1. */
  constructor(
    private readonly queue: Queue,
    private readonly folder: string | undefined,
    private readonly report: (message: string) => void,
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
    const learned = new Map(this.unsaved);
    const stored = learned.size > 0 ? await this.queue.submit(INSERT_KEYS, learned) : undefined;
    for (const id of learned.keys()) {
      this.known.set(id, stored?.get(id) ?? DAMAGED);
      this.unsaved.delete(id);
    }
    for (const record of records) {
      const { meterId, signature } = record;
      const key =
        meterId !== null && signature?.keySource === 'first-use' ? this.get(comparableMeterId(meterId)) : undefined;
      if (key !== undefined && signature?.status === 'valid' && key !== signature.publicKey)
        reject(record, LEARNED_ELSEWHERE).proof = 'none';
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
    for (const message of await takeOverLearnedKeys(transact, this.folder)) this.report(message);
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
