// What a source's document lists, before its times and prices are checked.
import { isArray, isObject } from '../../core/objects';

export interface Offer {
  /** ISO 8601 with an offset, or milliseconds since 1970. */
  start: unknown;
  /** Absent where the source gives none. */
  end?: unknown;
  /** Null where there is none yet. */
  price: unknown;
  /** What the price is for, such as `EUR/MWh`, `ct/kWh` or just `kWh`. */
  unit: unknown;
  currency?: unknown;
  /** The bidding zone or home, where a document can have several. */
  area?: unknown;
}

export interface PriceSource {
  name: string;
  /** Undefined if the document is not from this source. `currency` chooses where it has several. */
  list(document: unknown, currency: string): Iterable<Offer> | undefined;
}

/** Follows a path of names. Undefined where it leads nowhere. */
export function dig(value: unknown, ...path: string[]): unknown {
  return path.reduce(
    (parent, name) => (isObject(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined),
    value,
  );
}

export const toList = (value: unknown): unknown[] =>
  isArray(value) ? value : value === undefined || value === null ? [] : [value];

export function* mapRows(rows: readonly unknown[], toOffer: (row: Record<string, unknown>) => Offer): Iterable<Offer> {
  for (const row of rows) yield toOffer(isObject(row) ? row : {});
}
