// Price series. The intervals of one series never overlap, and `price` is exact decimal text for a kWh.
import type { Sql } from '../../sql/driver';

export function migratePrices(sql: Sql): Promise<void> {
  return sql.run(`CREATE TABLE meterproof_prices (series TEXT NOT NULL, start DOUBLE PRECISION NOT NULL,
    end_at DOUBLE PRECISION NOT NULL, price TEXT NOT NULL, currency TEXT NOT NULL, PRIMARY KEY (series, start)) ${sql.dialect.compact}`);
}
