import type { Sql } from '../../sql/driver';

export async function migrateHistory(sql: Sql): Promise<void> {
  await sql.lock([]);
}
