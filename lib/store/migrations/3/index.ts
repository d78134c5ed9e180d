// Version 3, of release 1.2.
import type { Sql } from '../../sql/driver';
import { migrateCharges } from './charges';
import { migrateHistory } from './history';
import { migrateImports } from './imports';
import { migratePrices } from './prices';
import { migrateState } from './state';
import { migrateStatements } from './statements';

export async function toVersion3(sql: Sql): Promise<void> {
  await migrateState(sql);
  await migrateHistory(sql);
  await migrateImports(sql);
  await migrateCharges(sql);
  await migratePrices(sql);
  await migrateStatements(sql);
}
