// Takes over the tables that the examples of format version 1 made. They are read, and left as they are.
import { billOf } from '../../../billing/bills';
import type { Charge } from '../../../billing/judge';
import type { MeterRecord } from '../../../core/record';
import { addBills } from '../../charges/bill-table';
import { Calendar } from '../../../core/calendar';
import { fileCharges, stepsIn } from '../../charges/charge-table';
import { isCharge, isRecord } from '../../charges/handed';
import { SHARED_LEDGER, SqlBook } from '../../charges/sql-book';
import type { Transact } from '../../sql/queue';
import { fileRecords } from '../../charges/record-tables';
import { readState, writeState } from '../../state/named-values';
import { listColumns } from '../../sql/catalogue';
import type { Sql } from '../../sql/driver';
import { heldForReview } from './ledger';

const PAGE = 100;

interface Table {
  name: string;
  /** Unique together. */
  key: string[];
  content: string;
  /** For the fleet's tables: which rows were still to be billed. */
  isOpen?: string;
}

// Bills come first, so that no record of theirs is held as open.
const TABLES: readonly Table[] = [
  { name: 'charges', key: ['id'], content: 'charge' },
  { name: 'records', key: ['id'], content: 'record', isOpen: 'charge_id IS NULL' },
  { name: 'rejected', key: ['id', 'code'], content: 'record', isOpen: "code = 'meter-fault'" },
];

interface Row {
  id: string;
  code?: string;
  content: string;
  is_open: number;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function takeCharges(sql: Sql, charges: Charge[]): Promise<void> {
  const book = new SqlBook(sql, SHARED_LEDGER);
  // They were billed, whatever today's rule says of them.
  await fileCharges(sql, charges, new Calendar(), true);
  for (const charge of charges.filter(({ billable }) => billable)) {
    const steps = stepsIn(charge);
    await addBills(sql, SHARED_LEDGER, [billOf(steps, charge)]);
    await book.put(steps.map((step) => ({ entry: book.entryFor(step), evidence: null })));
  }
}

async function takePage(sql: Sql, { name, key, content, isOpen }: Table, after: string[]): Promise<Row[]> {
  // In SQLite the ledger was in the node's context.
  const open = sql.dialect.name === 'postgres' && isOpen ? isOpen : '1 = 0';
  const rows = await sql.all<Row>(
    `SELECT ${key.join()}, CAST(${content} AS TEXT) AS content, CASE WHEN ${open} THEN 1 ELSE 0 END AS is_open FROM ${name}
     WHERE (${key.join()}) > (${key.map(() => '?').join()}) ORDER BY ${key.join()} LIMIT ${PAGE}`,
    ...after.slice(0, key.length),
  );
  const items = rows.map((row) => parsed(row.content));
  await takeCharges(sql, items.filter(isCharge));
  await fileRecords(
    sql,
    items.filter((item): item is MeterRecord => isRecord(item)),
  );
  const book = new SqlBook(sql, SHARED_LEDGER);
  await book.put(
    rows.flatMap((row, index) => (row.is_open ? heldForReview(book, items[index], Date.now(), false) : [])),
  );
  return rows;
}

/** The tables that have changed since they were last taken over, each with what to note afterwards. */
async function changedTables(sql: Sql): Promise<[Table, string][]> {
  const changed: [Table, string][] = [];
  for (const table of TABLES) {
    const columns = await listColumns(sql, table.name);
    if (![...table.key, table.content, 'meter_id'].every((column) => columns.includes(column))) return [];
    const [{ count } = { count: 0 }] = await sql.all<{ count: number }>(`SELECT count(*) AS count FROM ${table.name}`);
    if ((await readState(sql, `taken over: table ${table.name}`)) !== String(count))
      changed.push([table, String(count)]);
  }
  return changed;
}

/** Each page is a transaction, and taking one twice changes nothing, so a crash midway does no harm. */
export async function takeOverTables(transact: Transact): Promise<void> {
  for (const [table, count] of await transact('read', changedTables)) {
    for (let after: string[] | undefined = ['', '']; after;) {
      const from: string[] = after;
      const last = (await transact('write', (sql) => takePage(sql, table, from))).at(-1);
      after = last && [last.id, last.code ?? ''];
    }
    await transact('write', (sql) => writeState(sql, `taken over: table ${table.name}`, count));
  }
}
