// Elements are built from text nodes alone, so nothing from a meter or a file can become markup.
export type Child = Node | string | false | null | undefined;

type Properties<Tag extends keyof HTMLElementTagNameMap> = Partial<
  Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML' | 'style'>
>;

export function fill(element: HTMLElement, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

/** A text in place of the properties is the class. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: string | Properties<Tag>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(
    document.createElement(tag),
    typeof properties === 'string' ? { className: properties } : properties,
  );
  fill(element, ...children);
  return element;
}

export function button(label: string, onclick: () => void, properties: Properties<'button'> = {}): HTMLButtonElement {
  return make('button', { type: 'button', className: 'mp-button', onclick, ...properties }, label);
}

export interface Column {
  title: string;
  isNumber?: boolean;
}

/** On a phone, each row becomes a block whose cells carry their titles. */
export function table(columns: readonly Column[], rows: readonly Child[][], className = ''): HTMLTableElement {
  const classOf = (index: number): string => (columns[index]?.isNumber ? 'mp-number' : '');
  const cellOf = (content: Child, index: number): HTMLElement => {
    const cell = make('td', classOf(index), content);
    cell.dataset.title = columns[index]?.title;
    return cell;
  };
  return make(
    'table',
    `mp-table ${className}`,
    make('thead', '', make('tr', '', ...columns.map(({ title }, index) => make('th', classOf(index), title)))),
    make('tbody', '', ...rows.map((cells) => make('tr', '', ...cells.map(cellOf)))),
  );
}

export function download(name: string, type: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type }));
  make('a', { href, download: name.replace(/[^\p{L}\p{N}.-]+/gu, '_') }).click();
  setTimeout(() => {
    URL.revokeObjectURL(href);
  }, 60_000);
}
