// Records that cannot be judged until their meter's key is pinned.
import type { Sql } from '../sql/driver';

export interface WaitingCount {
  meterId: string | null;
  code: string;
  count: number;
  lastAt: number;
}

export function countWaiting(sql: Sql): Promise<WaitingCount[]> {
  return sql.all<WaitingCount>(
    `SELECT meter_id AS "meterId", code, count(*) AS count, max(at) AS "lastAt" FROM meterproof_rejected
     WHERE code IN ('no-key', 'unknown-meter', 'key-mismatch', 'key-changed') GROUP BY 1, 2 ORDER BY 1, 2`,
  );
}
