// Ids that were removed or merged into another meter. Home Assistant is told of them, and a merged id may go on sending.
import { among } from '../sql/among';
import type { Sql } from '../sql/driver';
import { parseStored } from './packing';

export interface FormerMeter {
  meterId: string;
  /** Null if it was removed. */
  mergedInto: string | null;
  valueNames: string[];
  /** When that happened. */
  at: number;
}

export async function listFormerMeters(sql: Sql): Promise<FormerMeter[]> {
  const rows = await sql.all<{ meter_id: string; merged_into: string | null; value_names: string; at: number }>(
    'SELECT meter_id, merged_into, value_names, at FROM meterproof_former_meters',
  );
  return rows.map((row) => ({
    meterId: row.meter_id,
    mergedInto: row.merged_into,
    valueNames: (parseStored(row.value_names) ?? []) as string[],
    at: row.at,
  }));
}

/** For each merged id, the meter that it belongs to now. */
export async function readMerges(sql: Sql): Promise<Map<string, string>> {
  const rows = await sql.all<{ meter_id: string; merged_into: string }>(
    'SELECT meter_id, merged_into FROM meterproof_former_meters WHERE merged_into IS NOT NULL',
  );
  return new Map(rows.map((row) => [row.meter_id, row.merged_into]));
}

/** The ids that were merged into it before share its fate. */
export async function addFormerMeter(sql: Sql, { meterId, mergedInto, valueNames, at }: FormerMeter): Promise<void> {
  await sql.run('UPDATE meterproof_former_meters SET merged_into = ? WHERE merged_into = ?', mergedInto, meterId);
  await sql.insert(
    'meterproof_former_meters (meter_id, merged_into, value_names, at)',
    [[meterId, mergedInto, JSON.stringify(valueNames), at]],
    'ON CONFLICT (meter_id) DO UPDATE SET merged_into = excluded.merged_into, value_names = excluded.value_names, at = excluded.at',
  );
}

/** For removed meters that have come back. */
export function forgetFormerMeters(sql: Sql, ids: readonly string[]): Promise<void> {
  return sql.run(`DELETE FROM meterproof_former_meters WHERE meter_id ${among(sql)}`, JSON.stringify(ids));
}
