import type { EditorNode } from './api';
import { asText } from './fields';

export type Row = Partial<Record<string, string>>;

export const asRows = (value: unknown): Row[] => (Array.isArray(value) ? (value as Row[]) : []);

/** An editable list with a text for each column in each row. */
export class RowList {
  /** `columns` has each column's share of the width in percent. Their labels are the catalogue's texts under `section`. */
  constructor(
    private readonly selector: string,
    private readonly section: string,
    private readonly columns: Record<string, number>,
  ) {}

  prepare(node: EditorNode, rows: unknown, onRow?: (row: JQuery, lastInput: JQuery) => void): void {
    const createInputs = (row: Row): JQuery[] =>
      Object.entries(this.columns).map(([name, share]) => {
        const label = node._(`${this.section}.${name}`);
        return $('<input type="text" spellcheck="false">')
          .attr({ name, placeholder: label, 'aria-label': label })
          .css({ width: `calc(${share}% - 6px)`, marginRight: 6 })
          .val(row[name] ?? '');
      });
    $(this.selector)
      .css({ 'min-height': 120, 'min-width': 480 })
      .editableList({
        removable: true,
        addItem: (element: JQuery, _: number, row: Row) => {
          element.append(createInputs(row));
          onRow?.(element, element.children('input').last());
        },
      });
    for (const row of asRows(rows)) this.add(row);
  }

  add(row: Row): void {
    $(this.selector).editableList('addItem', row);
  }

  /** Without the empty rows. */
  read(): Row[] {
    const readRow = (element: HTMLElement): Row =>
      Object.fromEntries(
        Object.keys(this.columns).map((name) => [name, asText($(element).find(`[name=${name}]`).val()).trim()]),
      );
    return $(`${this.selector} > li`)
      .toArray()
      .map(readRow)
      .filter((row) => Object.values(row).some(Boolean));
  }
}
