// History that was imported from other programs' files.
import type { Sql } from '../../sql/driver';

export function migrateImports(sql: Sql): Promise<void> {
  return sql.run(`CREATE TABLE meterproof_imported (meter INTEGER NOT NULL, name TEXT NOT NULL,
    day_start DOUBLE PRECISION NOT NULL, amount DOUBLE PRECISION NOT NULL, duration DOUBLE PRECISION NOT NULL,
    steps TEXT NOT NULL, PRIMARY KEY (meter, name, day_start))`);
}
