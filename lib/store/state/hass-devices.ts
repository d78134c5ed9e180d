// What was announced to Home Assistant: one named value for each discovery prefix and meter.
import type { Sql } from '../sql/driver';
import { shortHash } from '../sql/ids';
import { writeState } from './named-values';

/** A hash, since a prefix may hold what LIKE takes for a wildcard. */
const toGroup = (prefix: string): string => `hass ${shortHash(prefix).slice(0, 16).replace(/[%_]/g, '-')} `;

export async function readHassDevices<Device>(sql: Sql, prefix: string): Promise<Device[]> {
  const rows = await sql.all<{ value: string }>(
    'SELECT value FROM meterproof_state WHERE name LIKE ?',
    `${toGroup(prefix)}%`,
  );
  return rows.map(({ value }) => JSON.parse(value) as Device);
}

export async function writeHassDevices(
  sql: Sql,
  prefix: string,
  devices: readonly { meterId: string }[],
): Promise<void> {
  for (const device of devices) await writeState(sql, toGroup(prefix) + device.meterId, JSON.stringify(device));
}
