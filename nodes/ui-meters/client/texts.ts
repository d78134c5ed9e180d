// Figures as text. An estimate always says so.
import type { Detail } from '../../../lib/outputs/views/detail';
import type { CostRow } from '../../../lib/store/history/cost';
import type { Widget } from '../../common/client/context';
import type { Formats, TimeStyle } from '../../common/client/formats';

export const UNKNOWN = '–';

export const markEstimate = (text: string, isEstimate: boolean): string => (isEstimate ? `≈ ${text}` : text);

export function formatUsage(
  formats: Formats,
  rise: { value: number; isEstimate: boolean } | undefined,
  unit: string,
): string {
  return rise ? markEstimate(formats.usage(rise.value, unit), rise.isEstimate) : UNKNOWN;
}

export function formatCost({ formats, words }: Widget, cost: CostRow | undefined): string {
  if (!cost) return UNKNOWN;
  if (cost.total === null) return words.meters.priceMissing;
  return markEstimate(formats.money(cost.total, cost.currency), cost.isEstimate);
}

/** How a tick and a single bar are named in each span. */
export const TIME_STYLES: Record<Detail['span'], { tick: TimeStyle; bar: TimeStyle }> = {
  live: { tick: 'clock', bar: 'second' },
  day: { tick: 'clock', bar: 'clock' },
  week: { tick: 'weekday', bar: 'day' },
  month: { tick: 'dayNumber', bar: 'day' },
  year: { tick: 'monthName', bar: 'month' },
  all: { tick: 'year', bar: 'year' },
};

export function formatSpan({ formats, words }: Widget, { span, from, to }: Detail): string {
  if (span === 'live') return words.meters.lastMinutes;
  if (span === 'week') return formats.dates(from, to);
  if (span === 'all') return `${formats.time(from, 'year')} – ${formats.time(to - 1, 'year')}`;
  return formats.time(from, span);
}

export function formatPrice({ formats, words }: Widget, { currency = '' }: Detail, price: string | null): string {
  if (price === null) return words.meters.priceMissing;
  return `${formats.money(price, currency, 4)}/kWh`;
}
