// Issued statements, and which charge stands on which of them.
import type { Range } from '../../core/calendar';
import { among } from '../sql/among';
import type { Sql } from '../sql/driver';

/** What an issued statement is found by. */
export interface StatementKey {
  number: number;
  month: string;
  /** The person's name at the time, and the key of one of their user ids. Both are null for a meter's statement. */
  person: string | null;
  userKey: string | null;
  meterId: string | null;
}

export interface StatedCharge {
  chargeId: string;
  userKey: string;
  energyWh: string;
}

export interface Receipt {
  name: string;
  content: string;
}

export interface NewStatement extends StatementKey {
  content: string;
  added: readonly StatedCharge[];
  reversed: readonly StatedCharge[];
  receipts: readonly Receipt[];
}

const SELECT_KEYS =
  'SELECT number, month, person, user_key AS "userKey", meter_id AS "meterId" FROM meterproof_statements';
const IS_STATED = 'stated.charge_id = charges.id AND stated.user_key = charges.user_key';

export async function lastStatementNumber(sql: Sql): Promise<number> {
  const [last] = await sql.all<{ number: number | null }>('SELECT max(number) AS number FROM meterproof_statements');
  return last?.number ?? 0;
}

/** Those that were issued under this name or for one of these users, oldest first. */
export function findPersonStatements(sql: Sql, person: string, userKeys: readonly string[]): Promise<StatementKey[]> {
  const statement = `${SELECT_KEYS} WHERE person = ? UNION ${SELECT_KEYS} WHERE user_key ${among(sql)} ORDER BY number`;
  return sql.all(statement, person, JSON.stringify(userKeys));
}

export function findMeterStatements(sql: Sql, meterIds: readonly string[]): Promise<StatementKey[]> {
  const statement = `${SELECT_KEYS} WHERE user_key IS NULL AND meter_id ${among(sql)} ORDER BY number`;
  return sql.all(statement, JSON.stringify(meterIds));
}

export async function readStatement<Content>(sql: Sql, { number }: Pick<StatementKey, 'number'>): Promise<Content> {
  const [row] = await sql.all<{ content: string }>(
    'SELECT content FROM meterproof_statements WHERE number = ?',
    number,
  );
  return JSON.parse(row?.content ?? '') as Content;
}

export function readReceipts(sql: Sql, number: number): Promise<Receipt[]> {
  return sql.all('SELECT name, content FROM meterproof_statement_receipts WHERE number = ?', number);
}

/** The key of each user id that has a charge or a statement. It is empty for the charges that name no user. */
export async function listUsers(sql: Sql): Promise<string[]> {
  const keys = await sql.all<{ key: string }>(
    `SELECT DISTINCT user_key AS key FROM meterproof_charges
     UNION SELECT user_key FROM meterproof_statements WHERE user_key IS NOT NULL`,
  );
  return keys.map(({ key }) => key);
}

/** As the charges spell them, for a panel to suggest. Those who charged last come first. */
export async function listUserIds(sql: Sql): Promise<string[]> {
  const rows = await sql.all<{ id: string }>(
    "SELECT min(user_id) AS id FROM meterproof_charges WHERE user_key <> '' GROUP BY user_key ORDER BY max(at) DESC LIMIT 1000",
  );
  return rows.map(({ id }) => id);
}

export async function listStatedPersons(sql: Sql): Promise<string[]> {
  const statement = 'SELECT DISTINCT person FROM meterproof_statements WHERE person IS NOT NULL';
  return (await sql.all<{ person: string }>(statement)).map(({ person }) => person);
}

/** How the latest charge with this key spells its user id. Undefined if there is none. */
export async function spellUser(sql: Sql, userKey: string): Promise<string | undefined> {
  const statement = 'SELECT user_id AS id FROM meterproof_charges WHERE user_key = ? ORDER BY at DESC LIMIT 1';
  const [row] = await sql.all<{ id: string | null }>(statement, userKey);
  return row && (row.id ?? '');
}

/** The number of the statement on which each of these users' charges in a span stands, by the charge's id. */
export async function findStated(sql: Sql, userKeys: readonly string[], span: Range): Promise<Map<string, number>> {
  const rows = await sql.all<{ id: string; number: number }>(
    `SELECT charges.id, stated.number FROM meterproof_charges AS charges JOIN meterproof_stated_charges AS stated ON ${IS_STATED}
     WHERE charges.user_key ${among(sql)} AND charges.at >= ? AND charges.at < ?`,
    JSON.stringify(userKeys),
    span.from,
    span.to,
  );
  return new Map(rows.map(({ id, number }) => [id, number]));
}

/** The ids of these users' owed charges in a span that stand on no statement. */
export async function findUnstated(sql: Sql, userKeys: readonly string[], span: Range): Promise<string[]> {
  const rows = await sql.all<{ id: string }>(
    `SELECT id FROM meterproof_charges AS charges WHERE user_key ${among(sql)} AND at >= ? AND at < ? AND energy_wh IS NOT NULL
     AND NOT EXISTS (SELECT 1 FROM meterproof_stated_charges AS stated WHERE ${IS_STATED})`,
    JSON.stringify(userKeys),
    span.from,
    span.to,
  );
  return rows.map(({ id }) => id);
}

/** What stands on these statements, but is no longer owed by that user with that energy. */
export function findOutdated(sql: Sql, numbers: readonly number[]): Promise<(StatedCharge & { number: number })[]> {
  return sql.all(
    `SELECT charge_id AS "chargeId", user_key AS "userKey", energy_wh AS "energyWh", number FROM meterproof_stated_charges AS stated
     WHERE number IN (SELECT CAST(value AS INTEGER) FROM ${sql.dialect.texts})
     AND NOT EXISTS (SELECT 1 FROM meterproof_charges AS charges WHERE ${IS_STATED} AND charges.energy_wh = stated.energy_wh)`,
    JSON.stringify(numbers),
  );
}

export async function listClosedMonths(sql: Sql): Promise<string[]> {
  return (await sql.all<{ month: string }>('SELECT month FROM meterproof_closed_months')).map(({ month }) => month);
}

/** The months that were issued for a person or for everyone, oldest first. */
export async function listIssuedMonths(sql: Sql): Promise<string[]> {
  const rows = await sql.all<{ month: string }>(
    'SELECT month FROM meterproof_closed_months UNION SELECT month FROM meterproof_statements WHERE user_key IS NOT NULL',
  );
  return rows.map(({ month }) => month).sort();
}

export function closeMonth(sql: Sql, month: string): Promise<void> {
  return sql.insert('meterproof_closed_months (month)', [[month]]);
}

/**
 * False, and nothing is stored, if the number is taken. A statement is drafted together with the next free number, so
 * that means another one was issued since, and the draft may be out of date.
 */
export async function saveStatement(sql: Sql, statement: NewStatement): Promise<boolean> {
  const { number, month, person, userKey, meterId, content } = statement;
  await sql.lock(['statements']);
  if ((await lastStatementNumber(sql)) !== number - 1) return false;
  await sql.insert('meterproof_statements (number, month, person, user_key, meter_id, content)', [
    [number, month, person, userKey, meterId, content],
  ]);
  for (const reversed of statement.reversed) {
    const removal = 'DELETE FROM meterproof_stated_charges WHERE charge_id = ? AND user_key = ?';
    await sql.run(removal, reversed.chargeId, reversed.userKey);
  }
  await sql.insert(
    'meterproof_stated_charges (charge_id, user_key, number, energy_wh)',
    statement.added.map((added) => [added.chargeId, added.userKey, number, added.energyWh]),
    // A charge that stands already must fail the transaction, and not be passed over.
    '',
  );
  await sql.insert(
    'meterproof_statement_receipts (number, name, content)',
    statement.receipts.map((receipt) => [number, receipt.name, receipt.content]),
  );
  return true;
}
