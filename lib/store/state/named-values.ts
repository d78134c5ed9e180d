import type { Sql } from '../sql/driver';

/** Small facts by name: the version, what was taken over, when a clock was set. */
export async function readState(sql: Sql, name: string): Promise<string | undefined> {
  return (await sql.all<{ value: string }>('SELECT value FROM meterproof_state WHERE name = ?', name))[0]?.value;
}

export function writeState(sql: Sql, name: string, value: string): Promise<void> {
  return sql.insert(
    'meterproof_state (name, value)',
    [[name, value]],
    'ON CONFLICT (name) DO UPDATE SET value = excluded.value',
  );
}
