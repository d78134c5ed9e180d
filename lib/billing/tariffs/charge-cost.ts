// What a charge costs. Between two signed readings, its energy is taken to have flowed evenly.
import { divideDecimals, multiplyDecimals, shiftDecimal, subtractDecimals } from '../../core/decimal';
import { MINUTE_MS } from '../../core/time';
import { SHARE_PLACES, sumByVat, type NetAmount } from './money';
import { unitPrice, type PriceGap, type PriceList, type Subject } from './price-list';

/** A reading of the billed register. */
export interface TimedReading {
  at: number;
  wh: string;
}

export interface ChargeCost {
  /** Not rounded. There are several only if the VAT changed during the charge. */
  amounts: NetAmount[];
  /** The net price for a kWh, if only one applied. */
  price: string | undefined;
  /** The price changed where no reading tells how much had flowed. */
  isEstimate: boolean;
}

/** A reading this close to a change of price counts as taken at the change. */
const TOLERANCE_MS = MINUTE_MS;

/** `readings` are in order of time, from the begin to the end. */
export function chargeCost(
  list: PriceList,
  subject: Subject,
  readings: readonly TimedReading[],
): ChargeCost | PriceGap {
  const amounts: NetAmount[] = [];
  const prices = new Set<string>();
  let isEstimate = false;
  for (const [index, end] of readings.entries()) {
    const begin = readings[index - 1];
    const kWh = begin ? shiftDecimal(subtractDecimals(end.wh, begin.wh), -3) : '0';
    if (!begin || kWh === '0') continue;
    const duration = Math.max(1, end.at - begin.at);
    const weighted: NetAmount[] = [];
    const lasting = new Set<string>();
    for (const span of list.prices(subject, { from: begin.at, to: begin.at + duration })) {
      const price = unitPrice(span);
      if (typeof price !== 'string') return price;
      const vat = span.rate?.vat ?? null;
      prices.add(price);
      if (span.to - span.from >= Math.min(TOLERANCE_MS, duration / 15)) lasting.add(`${price} ${vat ?? ''}`);
      weighted.push({ amount: multiplyDecimals(price, String(span.to - span.from)), vat });
    }
    isEstimate ||= lasting.size > 1;
    for (const { amount, vat } of sumByVat(weighted))
      amounts.push({ amount: divideDecimals(multiplyDecimals(amount, kWh), String(duration), SHARE_PLACES), vat });
  }
  return { amounts: sumByVat(amounts), price: prices.size === 1 ? [...prices][0] : undefined, isEstimate };
}
