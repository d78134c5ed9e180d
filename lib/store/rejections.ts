// The newest rejected record of each sender.
import type { MeterRecord } from '../core/record';
import type { Sql } from './sql/driver';

export interface Rejection {
  at: number;
  /** The meter's id, else its system title, else the record's source. */
  sender: string | null;
  record: MeterRecord;
}

/** A radio receiver in a town hears about this many meters. */
const MOST_SENDERS = 100;

/** The newest first. */
export async function readLatestRejections(sql: Sql, since: number): Promise<Rejection[]> {
  const rows = await sql.all<{ at: number; sender: string | null; record: string }>(
    `SELECT at, meter_id AS sender, record FROM meterproof_rejected WHERE hash IN (
       SELECT hash FROM (
         SELECT hash, at, row_number() OVER (PARTITION BY meter_id ORDER BY at DESC, hash) AS place
         FROM meterproof_rejected WHERE at >= ?) AS ranked
       WHERE place = 1 ORDER BY at DESC LIMIT ${MOST_SENDERS})
     ORDER BY at DESC`,
    since,
  );
  return rows.map(({ at, sender, record }) => ({ at, sender, record: JSON.parse(record) as MeterRecord }));
}
