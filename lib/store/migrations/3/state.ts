import type { Sql } from '../../sql/driver';

/** Tickets are hex digits in order of time, and a Danish collation sorts `aa` last. */
export async function migrateState(sql: Sql): Promise<void> {
  if (sql.dialect.name !== 'postgres') return;
  for (const table of ['meterproof_inbox', 'meterproof_outbox'])
    await sql.run(`ALTER TABLE ${table} ALTER COLUMN ticket TYPE ${sql.dialect.sortedText}`);
}
