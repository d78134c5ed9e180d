// The services and programs whose prices are read.
import { isArray, isObject } from '../../core/objects';
import { MINUTE_MS } from '../../core/time';
import { unclearFile } from '../errors';
import { listEntsoe } from './entsoe';
import { dig, mapRows, toList, type Offer, type PriceSource } from './listing';

/** The list under this name, or the document itself if a flow has taken the list out, provided its rows have that field. */
function findRows(document: unknown, name: string, ...fields: string[]): unknown[] | undefined {
  const rows = dig(document, name) ?? document;
  if (!isArray(rows)) return undefined;
  const fits = rows.length === 0 ? rows !== document : fields.some((field) => dig(rows[0], field) !== undefined);
  return fits ? rows : undefined;
}

function* listEnergyCharts(seconds: readonly unknown[], prices: readonly unknown[], unit: unknown): Iterable<Offer> {
  for (let index = 0; index < Math.max(seconds.length, prices.length); index++)
    yield { start: Number(seconds[index] ?? NaN) * 1000, price: prices[index], unit };
}

function* listTibber(homes: readonly unknown[]): Iterable<Offer> {
  for (const [index, home] of homes.entries()) {
    const info = dig(home, 'currentSubscription', 'priceInfo');
    const area = dig(home, 'appNickname') ?? dig(home, 'id') ?? index + 1;
    // `total` has the taxes in it. `current` repeats one of today's prices.
    const rows = [dig(info, 'range', 'nodes'), dig(info, 'today'), dig(info, 'tomorrow')].flatMap(toList);
    const usual = dig(info, 'current', 'currency');
    yield* mapRows(rows, ({ startsAt, total, currency }) => ({
      start: startsAt,
      price: total,
      unit: 'kWh',
      currency: currency ?? usual,
      area,
    }));
  }
}

function findTibberHomes(document: unknown): unknown[] {
  const viewer = dig(document, 'data', 'viewer') ?? dig(document, 'viewer');
  if (viewer) return [...toList(dig(viewer, 'homes')), ...toList(dig(viewer, 'home'))];
  const priceInfo = dig(document, 'priceInfo') ?? document;
  return dig(toList(dig(priceInfo, 'today'))[0], 'startsAt') ? [{ currentSubscription: { priceInfo } }] : [];
}

function readEnerginetRow(row: Record<string, unknown>, currency: string): Offer {
  const isHour = 'HourUTC' in row;
  const prefix = isHour ? 'SpotPrice' : 'DayAheadPrice';
  const offered = Object.keys(row).flatMap((name) => (name.startsWith(prefix) ? [name.slice(prefix.length)] : []));
  const chosen = offered.length === 1 ? offered[0] : offered.find((code) => code === currency);
  if (!chosen) throw unclearFile(`The document has no prices in ${currency}. Set currency to ${offered.join(' or ')}.`);
  // The time is UTC, but has no Z.
  const time = isHour ? row.HourUTC : row.TimeUTC;
  const start = typeof time === 'string' ? Date.parse(time.replace(/(?:Z|\+00:?00)?$/, 'Z')) : NaN;
  const end = start + (isHour ? 60 : 15) * MINUTE_MS;
  return { start, end, price: row[prefix + chosen], unit: 'MWh', currency: chosen, area: row.PriceArea };
}

function* listNordPool(rows: readonly unknown[], currency: unknown): Iterable<Offer> {
  for (const row of rows) {
    const prices = dig(row, 'entryPerArea');
    for (const [area, price] of Object.entries(isObject(prices) ? prices : {}))
      yield { start: dig(row, 'deliveryStart'), end: dig(row, 'deliveryEnd'), price, unit: 'MWh', currency, area };
  }
}

function listNordPoolSensor(attributes: Record<string, unknown>): Iterable<Offer> {
  const { raw_today: today, raw_tomorrow: tomorrow, currency, unit_of_measurement: shown } = attributes;
  const isInCents = attributes.price_in_cents ?? (typeof shown === 'string' && /^(?:c|ct|[øö]re)\//i.test(shown));
  const energy = attributes.unit ?? (typeof shown === 'string' ? shown.split('/')[1] : undefined);
  const unit = typeof energy === 'string' && isInCents === true ? `ct/${energy}` : energy;
  const rows = [...toList(today), ...(attributes.tomorrow_valid === false ? [] : toList(tomorrow))];
  return mapRows(rows, ({ start, end, value }) => ({ start, end, price: value, unit, currency }));
}

export const PRICE_SOURCES: readonly PriceSource[] = [
  {
    name: 'awattar',
    list(document) {
      const rows = findRows(document, 'data', 'marketprice');
      return (
        rows &&
        mapRows(rows, (row) => ({
          start: row.start_timestamp,
          end: row.end_timestamp,
          price: row.marketprice,
          unit: row.unit,
        }))
      );
    },
  },
  {
    name: 'energy-charts',
    list(document) {
      const seconds = dig(document, 'unix_seconds');
      const prices = dig(document, 'price');
      return isArray(seconds) && isArray(prices) ? listEnergyCharts(seconds, prices, dig(document, 'unit')) : undefined;
    },
  },
  {
    name: 'tibber',
    list(document) {
      const homes = findTibberHomes(document);
      return homes.length > 0 ? listTibber(homes) : undefined;
    },
  },
  { name: 'entsoe', list: listEntsoe },
  {
    name: 'energinet',
    list(document, currency) {
      const rows = findRows(document, 'records', 'TimeUTC', 'HourUTC');
      return rows && mapRows(rows, (row) => readEnerginetRow(row, currency));
    },
  },
  {
    name: 'nord-pool',
    list(document) {
      const rows = dig(document, 'multiAreaEntries');
      return isArray(rows) ? listNordPool(rows, dig(document, 'currency')) : undefined;
    },
  },
  {
    name: 'evcc',
    list(document) {
      // Before 0.207 `result` wrapped the answer, and until April 2025 `value` was `price`.
      const rows = dig(dig(document, 'result') ?? document, 'rates');
      if (!isArray(rows)) return undefined;
      return mapRows(rows, (row) => ({
        start: row.start,
        end: row.end,
        price: 'value' in row ? row.value : row.price,
        unit: 'kWh',
      }));
    },
  },
  {
    name: 'home-assistant',
    list(document) {
      const attributes = dig(dig(document, 'new_state') ?? document, 'attributes') ?? document;
      return isObject(attributes) && 'raw_today' in attributes ? listNordPoolSensor(attributes) : undefined;
    },
  },
];
