// Draws a chart with uPlot.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { useWidget } from '../../common/client/context';

export interface Layer {
  shape: 'bars' | 'line' | 'steps';
  /** One of the widget's `--mp-` colours. */
  colour: 'used' | 'exported' | 'money';
  isPale?: boolean;
  /** One for each of the plan's times. */
  values: (number | null)[];
}

export interface PlotPlan {
  /** For a screen reader. */
  title: string;
  heading?: string;
  note?: string;
  /** Why there is nothing to draw, if it is not for want of readings. */
  emptyText?: string;
  range: [from: number, to: number];
  times: number[];
  ticks: { at: number; label: string }[];
  layers: Layer[];
  nameValues: (values: number[]) => string[];
  /** What is under the pointer. */
  describe: (index: number) => string;
}

const FONT_PIXELS = 12;
const LETTER_PIXELS = 7.5;
/** Showing every so many ticks keeps them on round hours. */
const TICK_STEPS = [1, 2, 3, 4, 6, 12];
const MOST_VALUE_STEPS = 6;
/** With fewer readings, each is drawn as a dot, since a single one makes no line. */
const FEW_POINTS = 12;

const measureLabels = (labels: readonly string[]): number =>
  LETTER_PIXELS * Math.max(0, ...labels.map(({ length }) => length));

const measureSize = ({ clientWidth: width }: HTMLElement): { width: number; height: number } => ({
  width,
  height: Math.round(Math.min(Math.max(200, width / 4.5), 420)),
});

function thinTicks(ticks: PlotPlan['ticks'], width: number): PlotPlan['ticks'] {
  const needed = ticks.length * (measureLabels(ticks.map(({ label }) => label)) + 10);
  const step = TICK_STEPS.find((candidate) => needed / candidate <= width) ?? Math.ceil(needed / Math.max(1, width));
  return ticks.filter((_, index) => index % step === 0);
}

/** Round values that take in zero and all that is drawn, so that no bar rises above the last line. */
function listValueTicks(layers: readonly Layer[]): number[] {
  const values = layers.flatMap((layer) => layer.values.filter((value) => value !== null));
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values) || (low < 0 ? 0 : 1);
  const leastStep = (high - low) / MOST_VALUE_STEPS;
  const decade = 10 ** Math.floor(Math.log10(leastStep));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= leastStep) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function toSeries({ shape, colour, isPale, values }: Layer, style: CSSStyleDeclaration): uPlot.Series {
  const paint = style.getPropertyValue(`--mp-${colour}`).trim();
  if (shape !== 'bars')
    return {
      stroke: paint,
      width: 1.5,
      fill: `${paint}22`,
      points: { show: shape === 'line' && values.length < FEW_POINTS, fill: paint },
    };
  const paths = uPlot.paths.bars?.({ size: [0.75, 64] });
  return { width: 0, fill: isPale ? `${paint}66` : paint, paths, points: { show: false } };
}

function createPlot(target: HTMLElement, plan: PlotPlan, onPoint: (plot: uPlot) => void): uPlot {
  const style = getComputedStyle(target);
  const axis = { stroke: style.color, font: `${FONT_PIXELS}px ${style.fontFamily}`, ticks: { show: false } };
  const labels = new Map(plan.ticks.map(({ at, label }) => [at, label]));
  const values = listValueTicks(plan.layers);
  const valueLabels = plan.nameValues(values);
  const options: uPlot.Options = {
    ...measureSize(target),
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: {
      x: { time: false, range: plan.range },
      y: { range: [values[0] ?? 0, values.at(-1) ?? 1] },
    },
    axes: [
      {
        ...axis,
        size: 30,
        gap: 10,
        grid: { show: false },
        splits: ({ width }) => thinTicks(plan.ticks, width - 80).map(({ at }) => at),
        values: (_, splits) => splits.map((at) => labels.get(at) ?? ''),
      },
      {
        ...axis,
        splits: values,
        size: measureLabels(valueLabels) + 12,
        grid: { stroke: '#8883', width: 1 },
        values: valueLabels,
      },
    ],
    series: [{}, ...plan.layers.map((layer) => toSeries(layer, style))],
    hooks: { setCursor: [onPoint] },
  };
  return new uPlot(options, [plan.times, ...plan.layers.map(({ values }) => values)], target);
}

/** It is drawn anew only when `source`, from which the plan was made, changes. */
export function Plot({ source, plan }: { source: object; plan: PlotPlan }): VNode {
  const { words, isDark } = useWidget();
  const target = useRef<HTMLDivElement>(null);
  const pointerLeft = useRef(-1);
  const [pointed, setPointed] = useState('');
  const isEmpty = plan.layers.every(({ values }) => values.every((value) => value === null));
  useLayoutEffect(() => {
    const element = target.current;
    if (!element) return undefined;
    const left = pointerLeft.current;
    const plot = createPlot(element, plan, ({ cursor }) => {
      pointerLeft.current = cursor.left ?? -1;
      setPointed(typeof cursor.idx === 'number' ? plan.describe(cursor.idx) : '');
    });
    // New readings do not take away what the pointer rests on.
    queueMicrotask(() => {
      plot.setCursor({ left, top: 0 });
    });
    const resizing = new ResizeObserver(() => {
      if (element.clientWidth !== plot.width) plot.setSize(measureSize(element));
    });
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      plot.destroy();
    };
  }, [source, isDark]);
  if (isEmpty) return <p class="mp-empty">{plan.emptyText ?? words.meters.noReadings}</p>;
  return (
    <div class="mp-chart">
      <div class="mp-bar mp-chart-head">
        <span>{plan.heading}</span>
        <span class="mp-quiet">{pointed}</span>
      </div>
      <div ref={target} role="img" aria-label={plan.title} />
      {plan.note && <p class="mp-quiet">{plan.note}</p>}
    </div>
  );
}
