// The stored records, rejections and charges that a question asks for.
import { userKey, type Charge } from '../../billing/judge';
import { inOrder } from '../../billing/order';
import { enforceLimit, LIMITS } from '../../core/limits';
import type { MeterRecord } from '../../core/record';
import type { Question } from '../question';
import { keyText, type Sql } from '../sql/driver';
import { loadSteps } from './kept-records';

export type ChargeSummary = Omit<Charge, 'records'>;

type Selection = Pick<Question, 'from' | 'to' | 'limit' | 'meterId' | 'user' | 'id'> & { users?: readonly string[] };

interface Row {
  key: string;
  at: number;
  content: string;
}

const PAGE = 250;

/** In pages from the newest, so that no single answer of the database holds up other flows. */
async function list<Item>(
  sql: Sql,
  table: 'records' | 'rejected' | 'charges',
  selection: Selection,
  users?: readonly string[],
): Promise<[string, Item][]> {
  const key = table === 'charges' ? 'first_record' : 'hash';
  const content = table === 'charges' ? 'charge' : 'record';
  const { from, to, meterId, id, limit = LIMITS.answerRows + 1 } = selection;
  const filters = Object.entries({ meter_id: meterId && [meterId], id: id && [id], user_key: users?.map(userKey) });
  const given = filters.flatMap(([column, values]) => (values ? { column, values: values.map(keyText) } : []));
  const condition = given
    .map(({ column, values }) => `AND ${column} IN (${values.map(() => '?').join() || 'NULL'})`)
    .join(' ');
  const wanted = given.flatMap(({ values }) => values);
  const statement = `SELECT ${key} AS key, at, ${content} AS content FROM meterproof_${table}
    WHERE at >= ? AND at <= ? AND (at < ? OR ${key} < ?) ${condition} ORDER BY at DESC, ${key} DESC LIMIT ${PAGE}`;
  const items: [string, Item][] = [];
  for (let last: Omit<Row, 'content'> | undefined = { at: to, key: '' }; last && items.length < limit;) {
    const rows: Row[] = await sql.all<Row>(statement, from, last.at, last.at, last.key, ...wanted);
    for (const row of rows.slice(0, limit - items.length)) items.push([row.key, JSON.parse(row.content) as Item]);
    last = rows[PAGE - 1];
  }
  enforceLimit('answerRows', items.length);
  return items.reverse();
}

export async function listRecords(
  sql: Sql,
  table: 'records' | 'rejected',
  selection: Selection,
): Promise<MeterRecord[]> {
  return (await list<MeterRecord>(sql, table, selection)).map(([, record]) => record);
}

/** With an id, the charge has its records. `users` takes the place of `user`. */
export async function selectCharges(sql: Sql, selection: Selection): Promise<(ChargeSummary & Partial<Charge>)[]> {
  const { id, user, users = user === undefined ? undefined : [user] } = selection;
  const rows = await list<ChargeSummary & Partial<Charge>>(sql, 'charges', selection, users);
  for (const [name, charge] of id === undefined ? [] : rows)
    charge.records = inOrder(await loadSteps(sql, 'charge', [name])).map(({ record }) => record);
  return rows.map(([, charge]) => charge);
}

/** A charge that is not billable may share its id with one that is. */
export async function findCharge(sql: Sql, id: string): Promise<Charge | undefined> {
  const charges = await selectCharges(sql, { id, from: -Number.MAX_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER });
  return (charges.find(({ billable }) => billable) ?? charges[0]) as Charge | undefined;
}
