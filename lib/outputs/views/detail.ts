// The chosen meter over one span of time: its sums, and one chart.
import type { Calendar, Period, Range } from '../../core/calendar';
import { HOUR_MS, MINUTE_MS } from '../../core/time';
import type { Database } from '../../store/database';
import type { Point } from '../../store/history/buckets';
import { meterPrices } from '../../store/history/cost';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { hasValue, knownSpan, mainRegister } from '../../store/history/registers';
import { readSeries } from '../../store/history/series';
import { readComparisons, type Comparison } from './comparisons';
import { readHeatMap, type HeatMapDay } from './heat-map';
import { choosePowerName, type PowerName } from './present-power';
import { findUnit, readBars, type Bar, type Usage } from './usage';
import type { WidgetView } from './widget-view';

export const SPANS = ['live', 'day', 'week', 'month', 'year', 'all'] as const;
export const CHARTS = ['usage', 'cost', 'power', 'prices', 'heatMap'] as const;

export type Span = (typeof SPANS)[number];
export type ChartType = (typeof CHARTS)[number];

export interface PriceStep {
  start: number;
  end: number;
  price: string | null;
}

/** The usage and the cost are drawn from the detail's bars. */
export type Chart =
  | { type: 'usage' | 'cost' }
  | { type: 'power'; points: Point[] }
  | { type: 'prices'; steps: PriceStep[] }
  | { type: 'heatMap'; days: HeatMapDay[] };

/** What is left out, or is not to be had for this meter, is chosen for it. */
export interface DetailRequest {
  meterId: string;
  span?: Span;
  chart?: ChartType;
  /** A time within the span. Without it, the span is the one in which the meter was last read. */
  at?: number;
}

export interface Detail extends Range, Usage {
  meterId: string;
  name: string;
  unit: string;
  powerName?: PowerName;
  currency?: string;
  span: Span;
  /** What there is to choose from. */
  spans: Span[];
  charts: ChartType[];
  /** From when to when there are readings, in any span. */
  known: Range;
  bars: Bar[];
  comparisons: Comparison[];
  chart: Chart;
}

/** What one bar stands for. */
export const BAR_PERIODS = {
  day: 'hour',
  week: 'day',
  month: 'day',
  year: 'month',
  all: 'year',
} as const satisfies Partial<Record<Span, Period>>;

const LIVE_MS = 15 * MINUTE_MS;
const SHORTEST_LIVE_MS = 30_000;
/** Until a meter has this much history, its bars say little. */
const NEW_METER_MS = HOUR_MS;

function listSpans(meter: Meter, known: Range, calendar: Calendar): Span[] {
  const powerName = choosePowerName(meter);
  const [powerAt = -Infinity] = (powerName && meter.latest[powerName]) ?? [];
  const isOffered: Partial<Record<Span, boolean>> = {
    live: !meter.isSigned && powerAt > Date.now() - LIVE_MS,
    all: calendar.periodStart('year', known.from, 1) < known.to,
  };
  return SPANS.filter((span) => isOffered[span] ?? true);
}

function placeSpan(span: Span, at: number | undefined, known: Range, calendar: Calendar): Range {
  // A reading at midnight ends the day before, and tells nothing of the new one.
  const last = Math.max(known.from, known.to - 1);
  if (span === 'all')
    return { from: calendar.periodStart('year', known.from), to: calendar.periodStart('year', last, 1) };
  if (span === 'live') {
    const now = Date.now();
    const from = Math.min(Math.max(now - LIVE_MS, known.from), now);
    return { from, to: Math.max(now + 1, from + SHORTEST_LIVE_MS) };
  }
  const time = Math.max(known.from, Math.min(at ?? last, last));
  return { from: calendar.periodStart(span, time), to: calendar.periodStart(span, time, 1) };
}

/** Of a kWh. A volume's price may be for a m³ under one rate and for a kWh under the next, so it has none. */
async function readPriceSteps(history: History, meter: Meter, day: Range, view: WidgetView): Promise<PriceStep[]> {
  if (!view.tariff || findUnit(meter) !== 'Wh') return [];
  const steps = await meterPrices(history, meter, day, view.calendar, view.tariff);
  return new Set(steps.map(({ price }) => price)).size > 1 ? steps : [];
}

async function readPower(history: History, meter: Meter, range: Range): Promise<Chart> {
  return { type: 'power', points: await readSeries(history, meter, choosePowerName(meter) ?? 'power', range) };
}

/** Prices belong to a day and the heat map to a year. The latter is always offered, or it would not be found. */
async function readChart(
  history: History,
  meter: Meter,
  { span, chart, ...range }: Range & { span: Span; chart: ChartType | undefined },
  view: WidgetView,
): Promise<Pick<Detail, 'charts' | 'chart'>> {
  if (span === 'live') return { charts: ['power'], chart: await readPower(history, meter, range) };
  const steps = span === 'day' ? await readPriceSteps(history, meter, range, view) : [];
  const counts = hasValue(meter, mainRegister(meter));
  const hasPower = choosePowerName(meter) !== undefined;
  const isOffered = {
    usage: counts || hasValue(meter, 'energyExport') || !hasPower,
    cost: view.tariff !== undefined && (counts || hasValue(meter, 'energyExport')),
    power: hasPower,
    prices: steps.length > 0,
    heatMap: counts,
  };
  const charts = CHARTS.filter((type) => isOffered[type]);
  const isPossible = chart !== undefined && isOffered[chart] && (chart !== 'heatMap' || span === 'year');
  const type = isPossible ? chart : (charts[0] ?? 'usage');
  switch (type) {
    case 'power':
      return { charts, chart: await readPower(history, meter, range) };
    case 'prices':
      return { charts, chart: { type, steps } };
    case 'heatMap':
      return { charts, chart: { type, days: await readHeatMap(history, meter, range, view.calendar) } };
    default:
      return { charts, chart: { type } };
  }
}

/** Null if there is no such meter. */
export function readDetail({ archive }: Database, view: WidgetView, request: DetailRequest): Promise<Detail | null> {
  return archive.read(async (history) => {
    const meter = await history.meter(request.meterId);
    if (!meter) return null;
    const { calendar } = view;
    const known = knownSpan(meter) ?? { from: meter.at, to: meter.at };
    const spans = listSpans(meter, known, calendar);
    const wanted = request.span ?? (known.to - known.from < NEW_METER_MS ? 'live' : 'day');
    const span = spans.includes(wanted) ? wanted : wanted === 'all' ? 'year' : 'day';
    const range = placeSpan(span, request.at, known, calendar);
    const isCompared = span !== 'live' && span !== 'all';
    return {
      meterId: meter.meterId,
      name: view.meterName(meter.meterId),
      unit: findUnit(meter),
      powerName: choosePowerName(meter),
      currency: view.tariff?.currency,
      span,
      spans,
      known,
      ...range,
      ...(span === 'live' ? { bars: [] } : await readBars(history, meter, range, BAR_PERIODS[span], view)),
      comparisons: isCompared ? await readComparisons(history, meter, span, range, calendar) : [],
      ...(await readChart(history, meter, { ...range, span, chart: request.chart }, view)),
    };
  });
}
