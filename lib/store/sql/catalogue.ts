// What tables and columns a database has.
import type { Sql } from './driver';

/** The names of a table's columns; none if there is no such table. */
export async function listColumns(sql: Sql, table: string): Promise<string[]> {
  const statement =
    sql.dialect.name === 'sqlite'
      ? 'SELECT name FROM pragma_table_info(?)'
      : 'SELECT attname::text AS name FROM pg_attribute WHERE attrelid = to_regclass(?) AND attnum > 0';
  return (await sql.all<{ name: string }>(statement, table)).map(({ name }) => name);
}

/** The tables that are ours, in order of name. */
export async function listTables(sql: Sql): Promise<string[]> {
  const statement =
    sql.dialect.name === 'sqlite'
      ? "SELECT name FROM sqlite_schema WHERE type = 'table'"
      : "SELECT relname::text AS name FROM pg_class WHERE relkind = 'r' AND pg_table_is_visible(oid)";
  const names = (await sql.all<{ name: string }>(statement)).map(({ name }) => name);
  return names.filter((name) => /^meterproof_\w+$/.test(name)).sort();
}

/** The columns of a primary key, in its order. For SQLite only. */
export async function listKeyColumns(sql: Sql, table: string): Promise<string[]> {
  const rows = await sql.all<{ name: string }>('SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk', table);
  return rows.map(({ name }) => name);
}
