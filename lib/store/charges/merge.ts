// A node that is given a meter-db later brings along the ledger that it kept in that same database.
import { Turns } from '../../core/turns';
import type { Sql } from '../sql/driver';
import { heldForReview } from '../migrations/1/ledger';
import { boxOf, SqlBook } from './sql-book';

const CLOSED = 'mark, series, signer, counter, at, is_closed, is_fault, since, place';
const BILL = 'id, meter, begin_at, end_at, bill';

export async function mergeLedger(sql: Sql, from: string, into: string): Promise<void> {
  const copy = (table: string, columns: string, condition = ''): Promise<void> =>
    sql.run(
      `INSERT INTO ${table} (ledger, ${columns}) SELECT CAST(? AS TEXT), ${columns} FROM ${table}
       WHERE ledger = ? ${condition} ON CONFLICT DO NOTHING`,
      ...[into, from],
    );
  await copy('meterproof_bills', BILL);
  await copy('meterproof_ledger', CLOSED, 'AND is_closed = 1');
  const [book, turns] = [new SqlBook(sql, into), new Turns()];
  const open = await sql.all<{ evidence: string; since: number; verdict: string | null }>(
    'SELECT evidence, since, verdict FROM meterproof_ledger WHERE ledger = ? AND is_closed = 0',
    from,
  );
  for (const { evidence, since, verdict } of open) {
    await book.put(heldForReview(book, JSON.parse(evidence), since, verdict !== null));
    if (turns.isDue) await turns.pass();
  }
  for (const table of ['meterproof_bills', 'meterproof_ledger'])
    await sql.run(`DELETE FROM ${table} WHERE ledger = ?`, from);
  await sql.run('UPDATE meterproof_outbox SET box = ? WHERE box = ?', boxOf(into), boxOf(from));
}
