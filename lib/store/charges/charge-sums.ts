// Sums and pages of charges, worked out by the database, since a fleet has too many to fetch for each look.
import { userKey } from '../../billing/judge';
import { among } from '../sql/among';
import { keyText, type Sql, type Value } from '../sql/driver';
import type { ChargeSummary } from './lists';

/** An empty user or meter stands for the charges that name none. */
export interface ChargeFilter {
  from: number;
  to: number;
  user?: string;
  users?: readonly string[];
  meterId?: string;
  isOpen?: boolean;
}

export interface ListedCharge extends ChargeSummary {
  /** When it is filed. */
  at: number;
  /** Null if it has no end, or no clock that can be believed. */
  endAt: number | null;
  /** It has begun, and neither its end nor another charge has come. */
  isOpen: boolean;
}

export interface ChargeSum {
  /** The user, or the meter id. */
  key: string;
  billable: number;
  unbillable: number;
  /** Among the billable, and among the others. */
  owed: number;
  open: number;
  /** What is owed, for showing. A statement adds up exactly. */
  wh: number;
}

function writeCondition({ from, to, user, users, meterId, isOpen }: ChargeFilter): [string, ...Value[]] {
  const keys = (users ?? (user === undefined ? undefined : [user]))?.map((id) => keyText(userKey(id)));
  const conditions = [
    'at >= ? AND at < ?',
    keys && `user_key IN (${keys.map(() => '?').join() || 'NULL'})`,
    meterId !== undefined && "coalesce(meter_id, '') = ?",
    isOpen !== undefined && `is_open = ${Number(isOpen)}`,
  ];
  return [
    conditions.filter(Boolean).join(' AND '),
    from,
    to,
    ...(keys ?? []),
    ...(meterId === undefined ? [] : [keyText(meterId)]),
  ];
}

async function selectCharges(sql: Sql, condition: string, ...values: Value[]): Promise<ListedCharge[]> {
  const statement = `SELECT at, end_at, is_open, charge FROM meterproof_charges WHERE ${condition}`;
  const rows = await sql.all<{ at: number; end_at: number | null; is_open: number; charge: string }>(
    statement,
    ...values,
  );
  return rows.map((row) => ({
    ...(JSON.parse(row.charge) as ChargeSummary),
    at: row.at,
    endAt: row.end_at,
    isOpen: row.is_open === 1,
  }));
}

/** The largest first. With no column there is one sum of all. */
export function chargeSums(sql: Sql, filter: ChargeFilter, column?: 'user_id' | 'meter_id'): Promise<ChargeSum[]> {
  const [condition, ...values] = writeCondition(filter);
  const grouping = column ? `GROUP BY ${column === 'user_id' ? 'user_key' : column} ORDER BY wh DESC, 1` : '';
  return sql.all<ChargeSum>(
    `SELECT ${column ? `coalesce(min(${column}), '')` : "''"} AS key, coalesce(sum(billable), 0) AS billable,
       coalesce(sum(1 - billable), 0) AS unbillable, count(energy_wh) AS owed, coalesce(sum(is_open), 0) AS open,
       coalesce(sum(CAST(energy_wh AS DOUBLE PRECISION)), 0) AS wh
     FROM meterproof_charges WHERE ${condition} ${grouping}`,
    ...values,
  );
}

/** The newest first. */
export function chargePage(sql: Sql, filter: ChargeFilter, offset: number, size: number): Promise<ListedCharge[]> {
  const [condition, ...values] = writeCondition(filter);
  return selectCharges(sql, `${condition} ORDER BY at DESC, id LIMIT ${size} OFFSET ${offset}`, ...values);
}

export function chargesWithIds(sql: Sql, ids: readonly string[]): Promise<ListedCharge[]> {
  return selectCharges(sql, `id ${among(sql)}`, JSON.stringify(ids));
}

/** When the nearest charge before or from a time began. */
export async function nearestCharge(sql: Sql, side: 'before' | 'from', time: number): Promise<number | null> {
  const statement = `SELECT ${side === 'before' ? 'max' : 'min'}(at) AS at FROM meterproof_charges WHERE at ${side === 'before' ? '<' : '>='} ?`;
  return (await sql.all<{ at: number | null }>(statement, time))[0]?.at ?? null;
}

/** How many charges wait for their end, and how many records for their key. */
export async function countPending(sql: Sql): Promise<{ open: number; withoutKey: number } | undefined> {
  const open = 'SELECT count(*) FROM meterproof_charges WHERE is_open = 1';
  const withoutKey = 'SELECT count(DISTINCT record_id) FROM meterproof_waiting WHERE is_counted = 1';
  return (
    await sql.all<{ open: number; withoutKey: number }>(`SELECT (${open}) AS open, (${withoutKey}) AS "withoutKey"`)
  )[0];
}
