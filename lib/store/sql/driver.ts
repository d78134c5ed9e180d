// The one interface behind which SQLite and PostgreSQL stand. Statements are written once, with `?` for each value.

export type Value = string | number | null;

export interface Dialect {
  name: 'sqlite' | 'postgres';
  /** Tables of one column `value`, from a JSON array that is bound as one value. */
  texts: string;
  numbers: string;
  /** Follows `CREATE TABLE` where the rows are small, and found by their key alone. */
  compact: string;
  /** The type of a text column that is sorted or compared by size, which no language's collation may reorder. */
  sortedText: string;
}

export interface Sql {
  /** The file or address, for messages. */
  readonly where: string;
  readonly dialect: Dialect;
  all<Row>(statement: string, ...values: Value[]): Promise<Row[]>;
  run(statement: string, ...values: Value[]): Promise<void>;
  /** `into` is `table (columns)`. No two rows may have one key. */
  insert(into: string, rows: readonly Value[][], onConflict?: string): Promise<void>;
  /** Until the transaction ends, no other process gets one of these names. */
  lock(names: readonly string[]): Promise<void>;
}

export interface Driver extends Sql {
  begin(mode: 'read' | 'write'): Promise<void>;
  close(): Promise<void>;
}

/** PostgreSQL cannot hold NUL, and SQLite would cut the text there. */
export function bindable(value: Value): Value {
  return typeof value === 'string' && value.includes('\0') ? value.replaceAll('\0', '\ufffd') : value;
}

const LONGEST_KEY = 200;

/** Foreign text for an indexed column, as the database will give it back. */
export function keyText<Text extends string | null>(text: Text): Text {
  return (text && Buffer.from(text.slice(0, LONGEST_KEY).replaceAll('\0', '\ufffd')).toString()) as Text;
}

export function* inChunks<Item>(items: readonly Item[], size: number): Generator<Item[], void> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}
