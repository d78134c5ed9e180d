// Copies all rows from one database to another of the same version. One of the two is SQLite.
import { listColumns, listKeyColumns, listTables } from '../sql/catalogue';
import type { Sql, Value } from '../sql/driver';
import { fault } from '../sql/faults';

/** A page is sized by its bytes, since a row may be a few numbers or a record of a megabyte. */
const PAGE_BYTES = 256 * 1024;
const MOST_ROWS = 2000;

type Row = Record<string, Value>;

interface Table {
  name: string;
  columns: string[];
  key: string[];
  count: number;
}

const countBytes = (row: Value[]): number =>
  row.reduce<number>((sum, value) => sum + (typeof value === 'string' ? value.length : 12), 0);

async function* readPages(source: Sql, { name, columns, key }: Table): AsyncGenerator<Value[][], void> {
  const keyList = key.map((column) => `"${column}"`).join();
  const select = `SELECT ${columns.map((column) => `"${column}"`).join()} FROM ${name}`;
  let last: Row | undefined;
  for (let size = 16; ;) {
    const after = last ? `WHERE (${keyList}) > (${key.map(() => '?').join()})` : '';
    const values = last ? key.map((column) => last?.[column] ?? null) : [];
    const rows = await source.all<Row>(`${select} ${after} ORDER BY ${keyList} LIMIT ?`, ...values, size);
    const page = rows.map((row) => columns.map((column) => row[column] ?? null));
    yield page;
    if (rows.length < size) return;
    last = rows.at(-1);
    const bytes = page.reduce((sum, row) => sum + countBytes(row), 1);
    size = Math.min(MOST_ROWS, 4 * size, Math.ceil((size * PAGE_BYTES) / bytes));
  }
}

/** The target has its tables. What they hold is replaced. Gives the number of rows. */
export async function copyTables(
  source: Sql,
  target: Sql,
  onProgress: (done: number, total: number) => void,
): Promise<number> {
  const sqlite = target.dialect.name === 'sqlite' ? target : source;
  const tables: Table[] = [];
  for (const name of await listTables(target)) {
    const [{ count } = { count: 0 }] = await source.all<{ count: number }>(`SELECT count(*) AS count FROM ${name}`);
    tables.push({ name, count, columns: await listColumns(target, name), key: await listKeyColumns(sqlite, name) });
  }
  const total = tables.reduce((sum, { count }) => sum + count, 0);
  let done = 0;
  for (const table of tables) {
    const end = done + table.count;
    await target.run(`DELETE FROM ${table.name}`);
    for await (const page of readPages(source, table)) {
      await target.insert(`${table.name} (${table.columns.map((column) => `"${column}"`).join()})`, page, '');
      onProgress((done += page.length), total);
      if (done > end) break;
    }
    // A damaged index can skip rows, or lead in a circle.
    if (done !== end) throw fault('damaged', source.where, `the rows of ${table.name} do not match its index`);
  }
  return total;
}
