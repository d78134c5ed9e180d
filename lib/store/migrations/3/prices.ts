import type { Sql } from '../../sql/driver';

export async function migratePrices(sql: Sql): Promise<void> {
  await sql.lock([]);
}
