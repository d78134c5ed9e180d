export interface Page<Item> {
  items: Item[];
  /** From 0. */
  page: number;
  pages: number;
}

/** A page past the end is the last one, since a list may shrink while it is shown. */
export function pageFor(count: number, wanted: number, size: number): Omit<Page<never>, 'items'> {
  const pages = Math.max(1, Math.ceil(count / size));
  return { page: Math.min(wanted, pages - 1), pages };
}

export function pageOf<Item>(all: readonly Item[], wanted: number, size: number): Page<Item> {
  const { page, pages } = pageFor(all.length, wanted, size);
  return { items: all.slice(page * size, (page + 1) * size), page, pages };
}
