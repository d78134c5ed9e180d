// Sums and pages of charges, worked out by the database, since a fleet has too many to fetch for each look.
import type { Range } from '../history/consumption';
import type { ChargeSummary } from './lists';
import type { Sql, Value } from '../sql/driver';

/** An empty user or meter stands for the charges that name none. */
export interface ChargeFilter extends Range {
  user?: string;
  users?: readonly string[];
  meterId?: string;
  isOpen?: boolean;
}

export interface ListedCharge extends ChargeSummary {
  at: number;
  endAt: number | null;
  isOpen: boolean;
}

function readRow({ at, charge }: { at: number; charge: string }): ListedCharge {
  const summary = JSON.parse(charge) as ChargeSummary;
  return { ...summary, at, endAt: Date.parse(summary.end ?? '') || null, isOpen: summary.end === null };
}

export async function chargesWithIds(sql: Sql, ids: readonly string[]): Promise<ListedCharge[]> {
  const statement = `SELECT at, charge FROM meterproof_charges WHERE id IN (SELECT value FROM ${sql.dialect.texts})`;
  return (await sql.all<{ at: number; charge: string }>(statement, JSON.stringify(ids))).map(readRow);
}

export interface ChargeSum {
  /** The user, or the meter id. */
  key: string;
  billable: number;
  unbillable: number;
  owed?: number;
  open?: number;
  /** For showing. A statement adds up exactly. */
  wh: number;
}

const MOST_SUMS = 2000;

function conditionOf({ from, to, user, users, meterId }: ChargeFilter): [string, ...Value[]] {
  const given = Object.entries({ user_id: user, meter_id: meterId }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  const condition = ['at >= ? AND at < ?', ...given.map(([column]) => `coalesce(${column}, '') = ?`)].join(' AND ');
  const among = users ? `AND upper(coalesce(user_id, '')) IN (${['NULL', ...users.map(() => 'upper(?)')].join()})` : '';
  return [
    `FROM meterproof_charges WHERE ${condition} ${among}`,
    from,
    to,
    ...given.map(([, value]) => value),
    ...(users ?? []),
  ];
}

/** The largest first. With no column there is one sum of all. */
export function chargeSums(sql: Sql, filter: ChargeFilter, column?: 'user_id' | 'meter_id'): Promise<ChargeSum[]> {
  const [source, ...values] = conditionOf(filter);
  const sums =
    'coalesce(sum(billable), 0) AS billable, coalesce(sum(1 - billable), 0) AS unbillable, count(energy_wh) AS owed, 0 AS open, coalesce(sum(CAST(energy_wh AS DOUBLE PRECISION)), 0) AS wh';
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
): Promise<ListedCharge[]> {
  const [source, ...values] = conditionOf(filter);
  const rows = await sql.all<{ at: number; charge: string }>(
    `SELECT at, charge ${source} ORDER BY at DESC, id LIMIT ${size} OFFSET ${offset}`,
    ...values,
  );
  return rows.map(readRow);
}

/** When the nearest charge before or from a time began. */
export async function nearestCharge(sql: Sql, side: 'before' | 'from', time: number): Promise<number | null> {
  const statement =
    side === 'before'
      ? 'SELECT max(at) AS at FROM meterproof_charges WHERE at < ?'
      : 'SELECT min(at) AS at FROM meterproof_charges WHERE at >= ?';
  return (await sql.all<{ at: number | null }>(statement, time))[0]?.at ?? null;
}
