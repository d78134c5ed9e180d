import type { Sql } from '../../sql/driver';

export async function migrateStatements(sql: Sql): Promise<void> {
  await sql.lock([]);
}
