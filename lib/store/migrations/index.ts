// Brings a database to the current version. Nothing outside this folder knows an old shape.
import { SetupError } from '../../core/findings';
import { listColumns } from '../sql/catalogue';
import type { Sql } from '../sql/driver';
import type { Location } from '../sql/location';
import { noteUse, refuseFreshStart, refuseMissingFile } from '../sql/presence';
import { copySqliteFile } from '../sql/sqlite-files';
import type { Transact } from '../sql/queue';
import { readState, writeState } from '../state/named-values';
import { takeOverTables } from './1/tables';
import { toVersion2 } from './2';
import { toVersion3 } from './3';

// Version 1 also kept state outside any database. Only the nodes know where, so they ask for it.
export { readFormerClockLog, takeOverLearnedKeys } from './1/journals';
export { takeOverLedger } from './1/ledger';

/** Version 1 had no tables of its own. */
const MIGRATIONS = [
  { version: 2, run: toVersion2 },
  { version: 3, run: toVersion3 },
];

const VERSION = 3;

/** A migration that failed is tried again after so many times as long as it took. */
const PAUSE_FACTOR = 20;

/** 0 for a database that has none of our tables. A newer one is refused, and left as it is. */
export async function readVersion(sql: Sql): Promise<number> {
  if ((await listColumns(sql, 'meterproof_state')).length === 0) return 0;
  const stored = await readState(sql, 'version');
  const known = MIGRATIONS.find(({ version }) => String(version) === stored);
  if (known) return known.version;
  throw new SetupError(
    'state-unreadable',
    `The database has version ${stored ?? 'none'}, not ${VERSION}. Update Meterproof.`,
  );
}

/** Within a transaction that holds the lock `schema`, so that all of it happens once, or nothing. */
export async function migrate(sql: Sql, target = VERSION): Promise<void> {
  const found = await readVersion(sql);
  for (const { version, run } of MIGRATIONS) {
    if (version <= found || version > target) continue;
    await run(sql);
    await writeState(sql, 'version', String(version));
  }
}

/** Gives what a queue runs on each new connection. */
export function createPreparation(location: Location): (transact: Transact) => Promise<void> {
  let failure: { error: unknown; until: number } | undefined;

  async function copyAndMigrate(sql: Sql): Promise<void> {
    await sql.lock(['schema']);
    // Another worker may have been faster.
    const found = await readVersion(sql);
    const started = performance.now();
    try {
      // This transaction keeps other writers out, so the copy has all that the migration starts from.
      if (location.kind === 'sqlite' && found > 0 && found < VERSION)
        await copySqliteFile(location.path, `${location.path}.version-${found}`);
      await migrate(sql);
    } catch (error) {
      // Trying again with every message would wear out a card.
      failure = { error, until: performance.now() + PAUSE_FACTOR * (performance.now() - started) };
      throw error;
    }
  }

  return async (transact) => {
    if (failure && performance.now() < failure.until) throw failure.error;
    refuseMissingFile(location);
    const found = await transact('read', readVersion);
    if (found === 0) refuseFreshStart(location);
    if (found < VERSION) await transact('write', copyAndMigrate);
    noteUse(location);
    await takeOverTables(transact);
  };
}
