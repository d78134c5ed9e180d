import type { Sql } from '../../sql/driver';

export async function migrateImports(sql: Sql): Promise<void> {
  await sql.lock([]);
}
