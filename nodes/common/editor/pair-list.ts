import type { EditorNode } from './api';
import { textOf } from './fields';

export type Pair = Partial<Record<string, string>>;

export const pairsOf = (value: unknown): Pair[] => (Array.isArray(value) ? (value as Pair[]) : []);

/** An editable list with a meter id and one more text in each row. */
export class PairList {
  /** The placeholders are the catalogue's texts under `section`. */
  constructor(
    private readonly selector: string,
    private readonly section: string,
    private readonly second: string,
  ) {}

  prepare(node: EditorNode, pairs: unknown, onRow?: (row: JQuery, second: JQuery) => void): void {
    const input = (name: string, width: string, pair: Pair): JQuery =>
      $('<input type="text" spellcheck="false">')
        .attr({ name, placeholder: node._(`${this.section}.${name}`) })
        .css({ width })
        .val(pair[name] ?? '');
    $(this.selector)
      .css({ 'min-height': 210, 'min-width': 480 })
      .editableList({
        removable: true,
        addItem: (row: JQuery, _: number, pair: Pair) => {
          const second = input(this.second, 'calc(66% - 6px)', pair).css('margin-left', 6);
          row.append(input('meterId', '34%', pair), second);
          onRow?.(row, second);
        },
      });
    for (const pair of pairsOf(pairs)) this.add(pair);
  }

  add(pair: Pair): void {
    $(this.selector).editableList('addItem', pair);
  }

  /** Without the empty rows. */
  read(): Pair[] {
    const cell = (row: HTMLElement, name: string): string => textOf($(row).find(`[name=${name}]`).val()).trim();
    return $(`${this.selector} > li`)
      .toArray()
      .map((row) => ({ meterId: cell(row, 'meterId'), [this.second]: cell(row, this.second) }))
      .filter((pair) => Object.values(pair).some(Boolean));
  }
}
