// What each chart draws, and how it names it.
import { MINUTE_MS } from '../../../lib/core/time';
import type { Chart, Detail, PriceStep } from '../../../lib/outputs/views/detail';
import type { Bar } from '../../../lib/outputs/views/usage';
import type { Point } from '../../../lib/store/history/buckets';
import type { Widget } from '../../common/client/context';
import type { Layer, PlotPlan } from './plot';
import { formatCost, formatPrice, formatUsage, TIME_STYLES } from './texts';

/** A meter that sends once an hour is not always on time. */
const LONGEST_PAUSE_MS = 65 * MINUTE_MS;

interface Height {
  value: number;
  isPale: boolean;
}

/** Each bar stands in the middle of its period, and is named by the period's start. */
function planBars({ formats, words }: Widget, detail: Detail): Pick<PlotPlan, 'range' | 'times' | 'ticks' | 'note'> {
  const { bars, span, from, to } = detail;
  const findMiddle = ({ start, end }: Bar): number => (start + end) / 2;
  // The running period is always partial, which needs no note.
  const needsNote = ({ used, end }: Bar): boolean =>
    Boolean(used && (used.isEstimate || (used.isPartial && end < Date.now())));
  return {
    range: [from, to],
    times: bars.map(findMiddle),
    ticks: bars.map((bar) => ({ at: findMiddle(bar), label: formats.time(bar.start, TIME_STYLES[span].tick) })),
    note: bars.some(needsNote) ? words.meters.estimateNote : undefined,
  };
}

function toBarLayers(colour: Layer['colour'], heights: (Height | undefined)[]): Layer[] {
  return [false, true].map((isPale) => ({
    shape: 'bars',
    colour,
    isPale,
    values: heights.map((height) => (height?.isPale === isPale ? height.value : null)),
  }));
}

function describeBar(widget: Widget, { bars, span, unit }: Detail, index: number): string {
  const { formats } = widget;
  const words = widget.words.meters;
  const bar = bars[index];
  if (!bar) return '';
  const parts = [
    formats.time(bar.start, TIME_STYLES[span].bar),
    formatUsage(formats, bar.used, unit),
    Boolean(bar.exported?.value) && `${words.exported} ${formatUsage(formats, bar.exported, 'Wh')}`,
    bar.cost && formatCost(widget, bar.cost),
  ];
  return parts.filter(Boolean).join(' · ');
}

/** What was used stands up, and what was fed in hangs down. */
function planUsage(widget: Widget, detail: Detail): PlotPlan {
  const measure = (name: 'used' | 'exported', sign: number): (Height | undefined)[] =>
    detail.bars.map(
      ({ [name]: rise }) => rise && { value: sign * rise.value, isPale: rise.isEstimate || rise.isPartial },
    );
  return {
    ...planBars(widget, detail),
    title: widget.words.meters.chart.usage,
    layers: [...toBarLayers('used', measure('used', 1)), ...toBarLayers('exported', measure('exported', -1))],
    nameValues: (values) => widget.formats.ticks(values.map(Math.abs), detail.unit),
    describe: describeBar.bind(null, widget, detail),
  };
}

function planCost(widget: Widget, detail: Detail): PlotPlan {
  const heights = detail.bars.map(({ cost }) =>
    cost?.total ? { value: Number(cost.total), isPale: cost.isEstimate || cost.isPartial } : undefined,
  );
  return {
    ...planBars(widget, detail),
    title: widget.words.meters.chart.cost,
    emptyText: detail.cost?.total === null ? widget.words.meters.noPrices : undefined,
    layers: toBarLayers('money', heights),
    nameValues: (values) => values.map((value) => widget.formats.money(value, detail.currency ?? '', 4)),
    describe: describeBar.bind(null, widget, detail),
  };
}

/** Whole minutes, or tens of seconds while there are only few. */
function listLiveTicks({ formats }: Widget, { from, to }: Detail): PlotPlan['ticks'] {
  const step = to - from > 3 * MINUTE_MS ? MINUTE_MS : MINUTE_MS / 6;
  const ticks: PlotPlan['ticks'] = [];
  for (let at = Math.ceil(from / step) * step; at < to; at += step)
    ticks.push({ at, label: formats.time(at, step < MINUTE_MS ? 'second' : 'clock') });
  return ticks;
}

function listTicks(widget: Widget, detail: Detail): PlotPlan['ticks'] {
  const { span, bars } = detail;
  if (span === 'live') return listLiveTicks(widget, detail);
  return bars.map(({ start }) => ({ at: start, label: widget.formats.time(start, TIME_STYLES[span].tick) }));
}

/** No line is drawn across a time in which the meter was not heard. */
function insertGaps(points: readonly Point[], { span, from, to }: Detail): { at: number; value: number | null }[] {
  const pauses = points.slice(1).map(({ at }, index) => at - (points[index]?.at ?? at));
  const usualPause = pauses.toSorted((left, right) => left - right)[pauses.length >> 1] ?? 0;
  const longest =
    span === 'live' ? Math.max(MINUTE_MS / 2, 3 * usualPause) : Math.max(LONGEST_PAUSE_MS, (to - from) / 120);
  return points.flatMap((point, index) =>
    (pauses[index - 1] ?? 0) > longest ? [{ at: point.at - 1, value: null }, point] : point,
  );
}

function planPower(widget: Widget, detail: Detail, readings: readonly Point[]): PlotPlan {
  const { formats } = widget;
  const words = widget.words.meters;
  const { powerName = 'power', span, from, to } = detail;
  const unit = powerName === 'power' ? 'W' : 'VA';
  const points = insertGaps(readings, detail);
  return {
    title: words[powerName],
    heading: span === 'live' ? `${words[powerName]} · ${words.lastMinutes}` : undefined,
    range: [from, to],
    times: points.map(({ at }) => at),
    ticks: listTicks(widget, detail),
    layers: [{ shape: 'line', colour: 'used', values: points.map(({ value }) => value) }],
    nameValues: (values) => formats.ticks(values, unit),
    describe(index) {
      const { at = 0, value = null } = points[index] ?? {};
      return value === null
        ? ''
        : `${formats.time(at, span === 'live' ? 'second' : 'moment')} · ${formats.power(value, unit)}`;
    },
  };
}

/** Each step is drawn from its start to just before its end, so that a missing price leaves its own time empty. */
function planPrices(widget: Widget, detail: Detail, steps: readonly PriceStep[]): PlotPlan {
  const { formats } = widget;
  const words = widget.words.meters;
  const current = steps.find(({ start, end }) => start <= Date.now() && Date.now() < end);
  return {
    title: words.chart.prices,
    heading: current ? `${words.priceNow}: ${formatPrice(widget, detail, current.price)}` : words.kwhPrice,
    range: [detail.from, detail.to],
    times: steps.flatMap(({ start, end }) => [start, end - 1]),
    ticks: listTicks(widget, detail),
    layers: [
      {
        shape: 'steps',
        colour: 'money',
        values: steps.flatMap(({ price }) => (price === null ? [null, null] : [Number(price), Number(price)])),
      },
    ],
    nameValues: (values) => values.map((value) => formats.money(value, detail.currency ?? '', 4)),
    describe(index) {
      const step = steps[index >> 1];
      if (!step) return '';
      return `${formats.time(step.start, 'clock')} – ${formats.time(step.end, 'clock')} · ${formatPrice(widget, detail, step.price)}`;
    },
  };
}

export function planPlot(widget: Widget, detail: Detail, chart: Exclude<Chart, { type: 'heatMap' }>): PlotPlan {
  switch (chart.type) {
    case 'usage':
      return planUsage(widget, detail);
    case 'cost':
      return planCost(widget, detail);
    case 'power':
      return planPower(widget, detail, chart.points);
    case 'prices':
      return planPrices(widget, detail, chart.steps);
  }
}
