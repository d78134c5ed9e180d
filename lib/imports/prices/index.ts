// Reads a document of day-ahead prices into exact prices for a kWh.
import { Calendar, hasOffset } from '../../core/calendar';
import { parseDecimal, shiftDecimal } from '../../core/decimal';
import { quote } from '../../core/findings';
import { scalarText } from '../../core/json';
import { enforceLimit } from '../../core/limits';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import { emptyFile, listChoices, malformedFile, unclearFile } from '../errors';
import type { ImportSettings } from '../settings';
import { isPause, sortIndexes, type Steps } from '../steps';
import type { Offer } from './listing';
import { PRICE_SOURCES } from './sources';

export interface Price {
  start: number;
  end: number;
  /** For a kWh, in the currency's main unit, as exact decimal text. */
  price: string;
}

export interface ImportedPrices {
  source: string;
  currency: string;
  /** In order of time, and without overlaps. */
  prices: Price[];
}

/** A price that may still lack its end, or be missing. */
interface Slot {
  start: number;
  end: number | undefined;
  price: string | null;
}

const EARLIEST = Date.UTC(1990, 0);
const LATEST = Date.UTC(2100, 0);
const LONGEST_MS = 366 * DAY_MS;
const UNIT = /^(?:([a-z]{3}|€)|(c|ct|cent)|)\s*\/?\s*([km]?)wh$/i;
const EXPONENTS: Partial<Record<string, number>> = { '': 3, k: 0, m: -3 };

const show = (value: unknown): string => quote(scalarText(value) ?? '');

function parseInstant(time: unknown, place: string): number {
  const text = time instanceof Date ? time.toJSON() : time;
  const instant = typeof text === 'string' && hasOffset(text) ? new Calendar().parse(text) : text;
  if (typeof instant === 'number' && instant >= EARLIEST && instant < LATEST) return instant;
  throw malformedFile(place, `${show(time)} is no time with a zone.`);
}

function parsePrice(price: unknown, exponent: number, place: string): string | null {
  if (price === null) return null;
  // Fifteen digits are what a float holds of the number that was written; more are the noise of a calculation.
  const text = typeof price === 'number' ? String(Number(price.toPrecision(15))) : price;
  const exact = typeof text === 'string' && text.length <= 40 ? parseDecimal(text) : null;
  if (exact === null)
    throw malformedFile(place, price === undefined ? 'It has no price.' : `${show(price)} is no price.`);
  return shiftDecimal(exact, exponent);
}

function parseOffer(offer: Offer, place: string, currencies: Set<string>): Slot {
  const [match, code, cents, prefix = ''] = UNIT.exec(scalarText(offer.unit)?.trim() ?? '') ?? [];
  if (match === undefined) throw malformedFile(place, `${show(offer.unit)} is no unit of a price, such as EUR/MWh.`);
  const currency = (scalarText(offer.currency) ?? code?.replace('€', 'EUR'))?.toUpperCase();
  if (currency && !/^[A-Z]{3}$/.test(currency)) throw malformedFile(place, `${quote(currency)} is no currency.`);
  if (currency) currencies.add(currency);
  const start = parseInstant(offer.start, place);
  const end = offer.end === undefined ? undefined : parseInstant(offer.end, place);
  if (end !== undefined && !(end > start && end - start <= LONGEST_MS))
    throw malformedFile(place, 'Its end does not fit its start.');
  return {
    start,
    end,
    price: parsePrice(offer.price, (EXPONENTS[prefix.toLowerCase()] ?? 0) - (cents ? 2 : 0), place),
  };
}

/** Without an end, a price lasts as long as the shorter step to a neighbour, so that it never covers a missing one. */
function inferEnd(start: number, before = -Infinity, after = Infinity): number {
  const step = Math.min(start - before, after - start);
  return start + (step <= HOUR_MS ? step : 15 * MINUTE_MS);
}

/** It completes the slots in place, since ten years of prices are a third of a million objects. */
function* arrange(slots: readonly Slot[], starts: readonly number[]): Steps<Price[]> {
  const sorted: Slot[] = [];
  for (const index of yield* sortIndexes(starts)) {
    const slot = slots[index] as Slot;
    const last = sorted.at(-1);
    // Of two prices for one interval, the later in the document counts.
    if (last?.start !== slot.start || last.end !== slot.end) sorted.push(slot);
    else if (slot.price !== null) last.price = slot.price;
    if (isPause(index)) yield null;
  }
  const prices: Price[] = [];
  for (const [index, slot] of sorted.entries()) {
    if (isPause(index)) yield null;
    const { start } = slot;
    if (slot.price === null) continue;
    slot.end ??= inferEnd(start, sorted[index - 1]?.start, sorted[index + 1]?.start);
    if (slot.end === start || start < (prices.at(-1)?.end ?? start))
      throw malformedFile(`The price from ${new Date(start).toISOString()}`, 'It overlaps another.');
    prices.push(slot as Price);
  }
  return prices;
}

function* readOffers(source: string, offers: Iterable<Offer>, settings: ImportSettings): Steps<ImportedPrices> {
  const slots: Slot[] = [];
  const starts: number[] = [];
  const areas = new Set<string>();
  const currencies = new Set<string>();
  const wanted = settings.area.toLowerCase();
  let count = 0;
  for (const offer of offers) {
    enforceLimit('importRows', ++count);
    const area = scalarText(offer.area) ?? '';
    areas.add(area);
    if (wanted === '' || area === '' || area.toLowerCase() === wanted) {
      const slot = parseOffer(offer, `Price ${count}`, currencies);
      slots.push(slot);
      starts.push(slot.start);
    }
    if (isPause(count)) yield null;
  }
  if (wanted === '' ? areas.size > 1 : slots.length === 0 && count > 0)
    throw unclearFile(`The document has prices for ${listChoices([...areas])}. Set area to one of them.`);
  if (currencies.size > 1) throw malformedFile('The document', `It mixes prices in ${listChoices([...currencies])}.`);
  const prices = yield* arrange(slots, starts);
  if (prices.length === 0) throw emptyFile('The document has no prices. They may not be published yet.');
  return { source, currency: [...currencies][0] ?? settings.currency, prices };
}

/** Undefined if the document is from none of the sources. */
export function* readPrices(document: unknown, settings: ImportSettings): Steps<ImportedPrices | undefined> {
  for (const source of PRICE_SOURCES) {
    const offers = source.list(document, settings.currency);
    if (offers) return yield* readOffers(source.name, offers, settings);
  }
  return undefined;
}
