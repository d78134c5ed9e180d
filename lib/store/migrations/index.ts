// Brings a database to the current version. Nothing outside this folder knows an old shape.
import { SetupError } from '../../core/findings';
import { listColumns } from '../sql/catalogue';
import type { Sql } from '../sql/driver';
import type { Transact } from '../sql/queue';
import { readState, writeState } from '../state/named-values';
import { takeOverTables } from './1/tables';
import { toVersion2 } from './2';
import { toVersion3 } from './3';

// Version 1 also kept state outside any database. Only the nodes know where, so they ask for it.
export { readFormerClockLog, takeOverLearnedKeys } from './1/journals';

/** Version 1 had no tables of its own. */
const MIGRATIONS = [
  { version: 2, run: toVersion2 },
  { version: 3, run: toVersion3 },
];

export const VERSION = 3;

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

/** Within the caller's transaction, so that all of it happens or nothing. */
export async function migrate(sql: Sql, target = VERSION): Promise<void> {
  await sql.lock(['schema']);
  // Another worker may have been faster.
  const found = await readVersion(sql);
  for (const { version, run } of MIGRATIONS) {
    if (version <= found || version > target) continue;
    await run(sql);
    await writeState(sql, 'version', String(version));
  }
}

export async function prepareSchema(transact: Transact): Promise<void> {
  if ((await transact('read', readVersion)) < VERSION) await transact('write', migrate);
  await takeOverTables(transact);
}
