// The stored records, rejections and charges that a question asks for.
import type { Charge } from '../../billing/judge';
import { enforceLimit, LIMITS } from '../../core/limits';
import type { MeterRecord } from '../../core/record';
import type { Question } from '../question';
import { keyText, type Sql, type Value } from '../sql/driver';

export type ChargeSummary = Omit<Charge, 'records'>;

const PAGE = 250;

interface Row {
  key: string;
  at: number;
  content: string;
  records?: string;
}

/** In pages from the newest, so that no single answer of the database holds up other flows. */
async function list<Item>(
  sql: Sql,
  select: string,
  key: string,
  question: Question,
  filters: Record<string, string | undefined>,
  read: (row: Row) => Item,
): Promise<Item[]> {
  const given = Object.entries(filters).flatMap(([column, value]) =>
    value === undefined ? [] : [[column, keyText(value)] as const],
  );
  const condition = given.map(([column]) => `AND ${column} = ?`).join(' ');
  const statement = `SELECT ${key} AS key, at, ${select} WHERE at >= ? AND at <= ? AND (at < ? OR ${key} < ?) ${condition} ORDER BY at DESC, ${key} DESC LIMIT ${PAGE}`;
  const [items, most] = [[] as Item[], question.limit ?? LIMITS.answerRows + 1];
  for (let last: Pick<Row, 'at' | 'key'> | undefined = { at: question.to, key: '' }; last && items.length < most;) {
    const values: Value[] = [question.from, last.at, last.at, last.key, ...given.map(([, value]) => value)];
    const rows: Row[] = await sql.all<Row>(statement, ...values);
    items.push(...rows.slice(0, most - items.length).map(read));
    last = rows[PAGE - 1];
  }
  enforceLimit('answerRows', items.length);
  return items.reverse();
}

export function recordsOf(sql: Sql, table: 'records' | 'rejected', question: Question): Promise<MeterRecord[]> {
  const filters = { meter_id: question.meterId, id: question.id };
  return list(
    sql,
    `record AS content FROM meterproof_${table}`,
    'mark',
    question,
    filters,
    ({ content }) => JSON.parse(content) as MeterRecord,
  );
}

/** With an id, the charge has its records. */
export function chargesOf(sql: Sql, question: Question): Promise<(ChargeSummary & Partial<Charge>)[]> {
  const { meterId, user, id } = question;
  const select = `charge AS content${id === undefined ? '' : ', records'} FROM meterproof_charges`;
  return list(sql, select, 'id', question, { meter_id: meterId, user_id: user, id }, ({ content, records }) => ({
    ...(JSON.parse(content) as ChargeSummary),
    ...(records !== undefined && { records: JSON.parse(records) as MeterRecord[] }),
  }));
}

export async function findCharge(sql: Sql, id: string): Promise<Charge | undefined> {
  const [row] = await sql.all<{ charge: string; records: string }>(
    'SELECT charge, records FROM meterproof_charges WHERE id = ?',
    keyText(id),
  );
  return row && { ...(JSON.parse(row.charge) as ChargeSummary), records: JSON.parse(row.records) as MeterRecord[] };
}
