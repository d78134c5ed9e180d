// What a meter's consumption cost. It is worked out when asked, so a rate that is entered late prices the past too.
import { grossTotal, toCents, withVat, type NetAmount } from '../../billing/tariffs/money';
import { unitPrice, type PriceGap, type PriceList } from '../../billing/tariffs/price-list';
import { standingCharge } from '../../billing/tariffs/standing-charge';
import type { Tariff } from '../../billing/tariffs/tariff';
import type { Usage } from '../../billing/tariffs/usage';
import type { Calendar, Period, Range } from '../../core/calendar';
import { negateDecimal, sumDecimals } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import { enforceLimit } from '../../core/limits';
import { Turns } from '../../core/turns';
import type { Sql } from '../sql/driver';
import type { History } from './history';
import type { Meter } from './meters';
import { loadPriceList } from './prices';
import { meterSubject, pricedSpan, readUsage, type PeriodUsage } from './usage';

/** Amounts are decimal text with two places, and null where a price is missing. */
export interface CostRow {
  start: number;
  end: number;
  /** With VAT. */
  energy: string | null;
  standing: string | null;
  credit: string | null;
  total: string | null;
  currency: string;
  isEstimate: boolean;
  isPartial: boolean;
  /** Which price is missing. */
  reason?: Finding;
}

const overlap = (left: Range, right: Range): Range => ({
  from: Math.max(left.from, right.from),
  to: Math.min(left.to, right.to),
});

/** The whole days on which the meter has readings. Each of them bears its standing charge. */
export function chargedDays(meter: Meter, calendar: Calendar): Range | undefined {
  const known = pricedSpan(meter);
  return (
    known && {
      from: calendar.periodStart('day', known.from),
      to: calendar.periodStart('day', Math.max(known.from, known.to - 1), 1),
    }
  );
}

/** The amounts, or the first price that is missing. */
function priceUsages(usages: readonly Usage[]): NetAmount[] | PriceGap {
  const costs = usages.map(({ cost }) => cost);
  return costs.find((cost) => 'lacks' in cost) ?? (costs as NetAmount[]);
}

function priceDays(list: PriceList, meter: Meter, span: Range): NetAmount[] | PriceGap {
  const amounts: NetAmount[] = [];
  for (const part of list.rates(meterSubject(meter), span)) {
    if (!part.rate) return { lacks: 'rate', from: part.from };
    const { yearlyCharge, vat = null } = part.rate;
    if (yearlyCharge) amounts.push({ amount: standingCharge(list.calendar, yearlyCharge, part).amount, vat });
  }
  return amounts;
}

function pricePeriod(list: PriceList, meter: Meter, period: PeriodUsage): Omit<CostRow, 'start' | 'end' | 'isPartial'> {
  const { usages } = period;
  const lines = [
    priceUsages(usages.filter(({ isFeedIn }) => !isFeedIn)),
    priceDays(list, meter, period),
    priceUsages(usages.filter(({ isFeedIn }) => isFeedIn)),
  ];
  const [energy = null, standing = null, credit = null] = lines.map((line) =>
    'lacks' in line ? null : grossTotal(line),
  );
  const gap = lines.find((line) => 'lacks' in line);
  return {
    energy,
    standing,
    credit,
    total: energy && standing && credit && toCents(sumDecimals([energy, standing, negateDecimal(credit)])),
    currency: list.tariff.currency,
    isEstimate: usages.some(({ isEstimate }) => isEstimate),
    ...(gap && { reason: list.explain(gap) }),
  };
}

export interface Costs {
  /** One for each period in which the consumption is known. */
  rows: CostRow[];
  /** The same periods as one, rounded once. It is an estimate if any of them is. */
  whole?: () => CostRow;
}

/** With `whole` the range is one period. */
export async function readCosts(
  history: History,
  meter: Meter,
  range: Range,
  per: Period | 'whole',
  calendar: Calendar,
  tariff: Tariff,
): Promise<Costs> {
  const days = chargedDays(meter, calendar);
  const span = days && overlap(days, range);
  if (!span || span.from >= span.to) return { rows: [] };
  const turns = new Turns();
  const starts: number[] = [];
  for (const start of per === 'whole' ? [range.from] : calendar.starts(per, span.from, span.to)) {
    enforceLimit('answerRows', starts.push(start));
    if (turns.isDue) await turns.pass();
  }
  const lastEnd = per === 'whole' ? range.to : calendar.periodStart(per, span.to - 1, 1);
  const list = await loadPriceList(history, tariff, calendar, span);
  const periods = await readUsage(history, meter, list, [span.from, ...starts.slice(1), span.to]);
  const rows: CostRow[] = [];
  for (const [index, period] of periods.entries()) {
    if (period.usages.length === 0) continue;
    const start = starts[index] ?? period.from;
    const end = starts[index + 1] ?? lastEnd;
    const isPartial = period.isPartial || period.from > start || period.to < end;
    rows.push({ start, end, ...pricePeriod(list, meter, period), isPartial });
    if (turns.isDue) await turns.pass();
  }
  if (rows.length === 0) return { rows };
  const isPartial = periods.some((period) => period.isPartial) || span.from > range.from || span.to < range.to;
  const all = { ...span, usages: periods.flatMap(({ usages }) => usages), isPartial };
  const whole = (): CostRow => ({ start: range.from, end: range.to, ...pricePeriod(list, meter, all), isPartial });
  return { rows, whole };
}

export async function costRows(...asked: Parameters<typeof readCosts>): Promise<CostRow[]> {
  return (await readCosts(...asked)).rows;
}

/** What a kWh, or a m³, costs at this meter in a short range, with surcharge and VAT. Null where that is not one price. */
export async function meterPrices(
  sql: Sql,
  meter: Meter,
  range: Range,
  calendar: Calendar,
  tariff: Tariff,
): Promise<{ start: number; end: number; price: string | null }[]> {
  const list = await loadPriceList(sql, tariff, calendar, range);
  return [...list.prices(meterSubject(meter), range)].map((span) => {
    const { priceT1, priceT2, vat = null } = span.rate ?? {};
    const amount = unitPrice(span);
    const isKnown = typeof amount === 'string' && (priceT1 ?? priceT2) === undefined;
    return { start: span.from, end: span.to, price: isKnown ? withVat({ amount, vat }) : null };
  });
}
