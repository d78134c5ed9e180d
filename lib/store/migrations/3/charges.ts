import type { Sql } from '../../sql/driver';

export async function migrateCharges(sql: Sql): Promise<void> {
  await sql.lock([]);
}
