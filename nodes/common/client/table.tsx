import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { slicePage } from '../../../lib/outputs/views/paging';
import { Pager } from './controls';

export interface Column<Row> {
  title: string;
  /** Only `text` may break within a word, so that a long id gives way to figures and buttons. */
  type: 'text' | 'time' | 'number' | 'buttons';
  cell: (row: Row) => ComponentChildren;
}

interface TableProps<Row> {
  label: string;
  className?: string;
  /** `false` stands for a column that is left out. */
  columns: readonly (Column<Row> | false)[];
  rows: readonly Row[];
  /** Keeps a row's buttons, and the focus on them, with that row when others come and go. */
  rowKey?: (row: Row) => string;
}

/** Where it is too narrow, each row becomes a block whose cells carry their titles. */
export function Table<Row>({ label, className = '', columns, rows, rowKey }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  const isWide = shown.length > 3 && shown.some(({ type }) => type === 'text');
  return (
    <div class={`mp-table ${isWide ? 'mp-wide' : ''} ${className}`}>
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, type }) => (
              <th key={title} class={`mp-${type}`} scope="col">
                <span>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={rowKey?.(row) ?? index}>
              {shown.map(({ title, type, cell }) => (
                <td key={title} class={`mp-${type}`} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** For rows that have all been fetched. */
export function PagedTable<Row>({ size, ...table }: TableProps<Row> & { size: number }): VNode {
  const [wanted, setWanted] = useState(0);
  const page = slicePage(table.rows, wanted, size);
  return (
    <div>
      <Table {...table} rows={page.items} />
      <Pager label={table.label} page={page} onTurn={setWanted} />
    </div>
  );
}
