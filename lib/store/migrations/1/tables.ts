// Takes over the tables that the examples of format version 1 made. They are read, and left as they are.
import { verifyStored } from '../../../billing/intake';
import { Calendar } from '../../../core/calendar';
import { isCharge, isRecord } from '../../charges/handed';
import { prepareRecord, type Incoming } from '../../charges/incoming';
import { toFiled } from '../../charges/record-tables';
import { SHARED_SENDER } from '../../charges/sent';
import { listColumns } from '../../sql/catalogue';
import type { Sql } from '../../sql/driver';
import type { Transact } from '../../sql/queue';
import { readState, writeState } from '../../state/named-values';
import { judgeAll, keepForLater, outlineBill, readFormerCharge } from '../former-charges';

const PAGE = 100;

interface Table {
  name: string;
  /** Unique together. */
  key: string[];
  content: string;
  /** For the fleet's tables: which rows were still to be billed. */
  isOpen?: string;
}

const TABLES: readonly Table[] = [
  { name: 'records', key: ['id'], content: 'record', isOpen: 'charge_id IS NULL' },
  { name: 'rejected', key: ['id', 'code'], content: 'record', isOpen: "code = 'meter-fault'" },
  { name: 'charges', key: ['id'], content: 'charge' },
];

interface Row {
  id: string;
  code?: string;
  content: string;
  is_open: number;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function readRow(sql: Sql, row: Row): Promise<Incoming[]> {
  const item = parse(row.content);
  if (isCharge(item))
    return readFormerCharge(sql, item, item.billable ? [{ sender: SHARED_SENDER, bill: outlineBill(item) }] : []);
  if (!isRecord(item)) return [];
  return [{ ...(row.is_open === 1 && prepareRecord(verifyStored(item), false, SHARED_SENDER)), filed: toFiled(item) }];
}

async function takePage(sql: Sql, { name, key, content, isOpen }: Table, after: string[]): Promise<Row[]> {
  // In SQLite the ledger was in the node's context.
  const open = sql.dialect.name === 'postgres' && isOpen ? isOpen : '1 = 0';
  const rows = await sql.all<Row>(
    `SELECT ${key.join()}, CAST(${content} AS TEXT) AS content, CASE WHEN ${open} THEN 1 ELSE 0 END AS is_open FROM ${name}
     WHERE (${key.join()}) > (${key.map(() => '?').join()}) ORDER BY ${key.join()} LIMIT ${PAGE}`,
    ...after.slice(0, key.length),
  );
  const records: Incoming[][] = [];
  for (const row of rows) records.push(await readRow(sql, row));
  await keepForLater(sql, records.flat(), new Calendar());
  return rows;
}

/** The tables that have changed since they were last taken over, each with what to note afterwards. */
async function listChangedTables(sql: Sql): Promise<[Table, string][]> {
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
  const changed = await transact('read', listChangedTables);
  for (const [table] of changed) {
    for (let after: string[] | undefined = ['', '']; after;) {
      const from: string[] = after;
      const last = (await transact('write', (sql) => takePage(sql, table, from))).at(-1);
      after = last && [last.id, last.code ?? ''];
    }
  }
  if (changed.length === 0) return;
  await transact('write', async (sql) => {
    await judgeAll(sql, new Calendar());
    for (const [table, count] of changed) await writeState(sql, `taken over: table ${table.name}`, count);
  });
}
