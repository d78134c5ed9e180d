export interface Page<Item> {
  items: Item[];
  /** From 0. */
  page: number;
  /** How many items a page holds, and how many there are in all. */
  size: number;
  count: number;
}

/** A page past the end is the last one, since a list may shrink while it is shown. */
export function placePage(count: number, wanted: number, size: number): Omit<Page<never>, 'items'> {
  return { page: Math.max(0, Math.min(wanted, Math.ceil(count / size) - 1)), size, count };
}

export function slicePage<Item>(all: readonly Item[], wanted: number, size: number): Page<Item> {
  const place = placePage(all.length, wanted, size);
  return { ...place, items: all.slice(place.page * size, (place.page + 1) * size) };
}
