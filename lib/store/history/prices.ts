// Stored price series, such as day-ahead prices.
import { PriceList, type SeriesPrice } from '../../billing/tariffs/price-list';
import type { Tariff } from '../../billing/tariffs/tariff';
import type { Calendar, Range } from '../../core/calendar';
import { enforceLimit, LIMITS } from '../../core/limits';
import { inChunks, keyText, type Sql } from '../sql/driver';
import type { Queue } from '../sql/queue';

export interface PriceRow {
  series: string;
  start: string;
  end: string;
  /** For a kWh, as decimal text. */
  price: string;
  currency: string;
}

interface StoredPrice extends SeriesPrice {
  currency: string;
}

const PAGE = 5000;

/** The intervals that touch the span, in order of time. It stops soon after `most`. */
async function readSeries(sql: Sql, series: string, { from, to }: Range, most = Infinity): Promise<StoredPrice[]> {
  const select = 'SELECT start, end_at AS "end", price, currency FROM meterproof_prices WHERE series = ?';
  const before = await sql.all<StoredPrice>(`${select} AND start < ? ORDER BY start DESC LIMIT 1`, series, from);
  const prices = before.filter(({ end }) => end > from);
  const statement = `${select} AND start >= ? AND start < ? ORDER BY start LIMIT ${PAGE}`;
  for (let start: number | undefined = from; start !== undefined && prices.length <= most;) {
    const page: StoredPrice[] = await sql.all<StoredPrice>(statement, series, start, to);
    prices.push(...page);
    start = page[PAGE - 1]?.end;
  }
  return prices;
}

/** The new prices, and what they leave of the old ones. Both lists are in order of time. */
function overlay(old: readonly StoredPrice[], added: readonly StoredPrice[]): StoredPrice[] {
  const remains: StoredPrice[] = [];
  let index = 0;
  for (const interval of old) {
    for (let { start } = interval; start < interval.end;) {
      while ((added[index]?.end ?? Infinity) <= start) index++;
      const end = Math.min(interval.end, added[index]?.start ?? Infinity);
      if (start < end) remains.push({ ...interval, start, end });
      start = added[index]?.end ?? Infinity;
    }
  }
  return [...remains, ...added];
}

/**
 * Stores all prices or none. They are in order of time and do not overlap. Each replaces whatever the series held for
 * its time: an hour replaces four quarters, and a quarter leaves the rest of an hour as it was.
 */
export function storePrices(
  { queue }: { queue: Queue },
  name: string,
  currency: string,
  prices: readonly SeriesPrice[],
): Promise<void> {
  const series = keyText(name);
  return queue.transact('write', async (sql) => {
    await sql.lock([`prices ${series}`]);
    for (const chunk of inChunks(prices, PAGE)) {
      const added = chunk.map((price) => ({ ...price, currency: currency.toUpperCase() }));
      const span = { from: added[0]?.start ?? 0, to: added.at(-1)?.end ?? 0 };
      const old = await readSeries(sql, series, span);
      const condition = 'series = ? AND start >= ? AND start < ?';
      await sql.run(`DELETE FROM meterproof_prices WHERE ${condition}`, series, old[0]?.start ?? span.from, span.to);
      await sql.insert(
        'meterproof_prices (series, start, end_at, price, currency)',
        overlay(old, added).map((one) => [series, one.start, one.end, one.price, one.currency]),
      );
    }
  });
}

/** Where the span's last `count` intervals begin. */
async function findLastRows(sql: Sql, series: string, { from, to }: Range, count: number): Promise<number> {
  const statement = 'SELECT start FROM meterproof_prices WHERE series = ? AND start < ? ORDER BY start DESC LIMIT 1';
  const [first] = await sql.all<{ start: number }>(`${statement} OFFSET ${count - 1}`, series, to);
  return Math.max(from, first?.start ?? from);
}

/** The answer to the question `prices`, in order of time. Without a name it has every series, each with its last `limit` rows. */
export async function priceRows(sql: Sql, span: Range, name?: string, limit?: number): Promise<PriceRow[]> {
  const all = 'SELECT DISTINCT series FROM meterproof_prices';
  const names = name === undefined ? (await sql.all<{ series: string }>(all)).map(({ series }) => series) : [name];
  const found: (StoredPrice & { series: string })[] = [];
  for (const series of names.sort()) {
    const from = limit === undefined ? span.from : await findLastRows(sql, keyText(series), span, limit);
    for (const price of await readSeries(sql, keyText(series), { from, to: span.to }, LIMITS.answerRows))
      enforceLimit('answerRows', found.push({ series, ...price }));
  }
  return found
    .sort((left, right) => left.start - right.start)
    .map((row) => ({ ...row, start: new Date(row.start).toISOString(), end: new Date(row.end).toISOString() }));
}

/** The tariff with the series that it names, for this span. A price in another currency counts as missing. */
export async function loadPriceList(sql: Sql, tariff: Tariff, calendar: Calendar, span: Range): Promise<PriceList> {
  const series = new Map<string, SeriesPrice[]>();
  for (const name of tariff.series) {
    const stored = await readSeries(sql, keyText(name), span);
    series.set(
      name,
      stored.filter(({ currency }) => currency === tariff.currency),
    );
  }
  return new PriceList(tariff, calendar, series);
}
