// Sums and pages of charges, worked out by the database, since a fleet has too many to fetch for each look.
import type { Range } from '../history/consumption';
import type { ChargeSummary } from './lists';
import type { Sql, Value } from '../sql/driver';

/** An empty user or meter stands for the charges that name none. */
export interface ChargeFilter extends Range {
  user?: string;
  meterId?: string;
}

export interface ChargeSum {
  /** The user, or the meter id. */
  key: string;
  billable: number;
  unbillable: number;
  /** For showing. A statement adds up exactly. */
  wh: number;
}

const MOST_SUMS = 2000;

function conditionOf({ from, to, user, meterId }: ChargeFilter): [string, ...Value[]] {
  const given = Object.entries({ user_id: user, meter_id: meterId }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  const condition = ['at >= ? AND at < ?', ...given.map(([column]) => `coalesce(${column}, '') = ?`)].join(' AND ');
  return [`FROM meterproof_charges WHERE ${condition}`, from, to, ...given.map(([, value]) => value)];
}

/** The largest first. With no column there is one sum of all. */
export function chargeSums(sql: Sql, filter: ChargeFilter, column?: 'user_id' | 'meter_id'): Promise<ChargeSum[]> {
  const [source, ...values] = conditionOf(filter);
  const sums =
    'coalesce(sum(billable), 0) AS billable, coalesce(sum(1 - billable), 0) AS unbillable, coalesce(sum(CAST(energy_wh AS DOUBLE PRECISION)), 0) AS wh';
  const grouping = column ? `GROUP BY 1 ORDER BY wh DESC, 1 LIMIT ${MOST_SUMS}` : '';
  return sql.all<ChargeSum>(
    `SELECT ${column ? `coalesce(${column}, '')` : "''"} AS key, ${sums} ${source} ${grouping}`,
    ...values,
  );
}

/** The newest first. */
export async function chargePage(
  sql: Sql,
  filter: ChargeFilter,
  offset: number,
  size: number,
): Promise<(ChargeSummary & { at: number })[]> {
  const [source, ...values] = conditionOf(filter);
  const rows = await sql.all<{ at: number; charge: string }>(
    `SELECT at, charge ${source} ORDER BY at DESC, id LIMIT ${size} OFFSET ${offset}`,
    ...values,
  );
  return rows.map(({ at, charge }) => ({ ...(JSON.parse(charge) as ChargeSummary), at }));
}

/** When the nearest charge before or from a time began. */
export async function nearestCharge(sql: Sql, side: 'before' | 'from', time: number): Promise<number | null> {
  const statement =
    side === 'before'
      ? 'SELECT max(at) AS at FROM meterproof_charges WHERE at < ?'
      : 'SELECT min(at) AS at FROM meterproof_charges WHERE at >= ?';
  return (await sql.all<{ at: number | null }>(statement, time))[0]?.at ?? null;
}
