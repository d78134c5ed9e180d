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
