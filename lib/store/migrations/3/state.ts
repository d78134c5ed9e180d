import type { Sql } from '../../sql/driver';

export async function migrateState(sql: Sql): Promise<void> {
  await sql.lock([]);
}
