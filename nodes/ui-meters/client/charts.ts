import uPlot from 'uplot';
import type { Detail } from '../../../lib/outputs/meter-views';
import type { Point } from '../../../lib/store/history/buckets';
import type { Formats } from '../../common/client/formats';

const HEIGHT = 210;
const TICK_PIXELS = 56;
const HOUR_MS = 3_600_000;

export interface Frame {
  target: HTMLElement;
  detail: Detail;
  formats: Formats;
  tickOf: (start: number) => string;
  /** Is told what is under the pointer. */
  onPoint: (index: number | undefined) => void;
}

function plot(
  { target, detail, tickOf, onPoint }: Frame,
  data: uPlot.AlignedData,
  series: uPlot.Series[],
  label: (value: number) => string,
  ticks: number[],
): uPlot {
  const style = getComputedStyle(target);
  const axis = { stroke: style.color, font: `11px ${style.fontFamily}`, ticks: { show: false } };
  const shown = (chart: uPlot): number[] =>
    ticks.filter(
      (_, index) => index % Math.ceil((ticks.length * TICK_PIXELS) / Math.max(chart.width - 60, TICK_PIXELS)) === 0,
    );
  const options: uPlot.Options = {
    width: target.clientWidth,
    height: HEIGHT,
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: {
      x: { time: false, range: [detail.from, detail.to] },
      y: { range: (_, low, high) => (low || high ? [1.05 * Math.min(0, low), 1.05 * Math.max(0, high)] : [0, 1]) },
    },
    axes: [
      { ...axis, size: 28, grid: { show: false }, splits: shown, values: (_, splits) => splits.map(tickOf) },
      { ...axis, size: 66, grid: { stroke: '#8883', width: 1 }, values: (_, splits) => splits.map(label) },
    ],
    series: [{}, ...series.map((own) => ({ points: { show: false }, ...own }))],
    hooks: {
      setCursor: [
        ({ cursor }) => {
          onPoint(cursor.idx ?? undefined);
        },
      ],
    },
  };
  return new uPlot(options, data, target);
}

const colourOf = ({ target }: Frame, name: string): string => getComputedStyle(target).getPropertyValue(name).trim();

/** What was used stands up, and what was fed in hangs down. */
export function energyChart(frame: Frame): uPlot {
  const { bars, to, unit } = frame.detail;
  const middles = bars.map(({ start }, index) => (start + (bars[index + 1]?.start ?? to)) / 2);
  const kinds = (['used', 'exported'] as const).flatMap((name) =>
    [false, true].map((isEstimate) => ({ name, isEstimate })),
  );
  const scale = unit === 'Wh' ? 1000 : 1;
  const heights = kinds.map(({ name, isEstimate }) =>
    bars.map((bar) =>
      bar[name]?.isEstimate === isEstimate ? ((name === 'used' ? 1 : -1) * bar[name].value) / scale : null,
    ),
  );
  const series = kinds.map(({ name, isEstimate }) => ({
    width: 0,
    fill: colourOf(frame, `--mp-${name}`) + (isEstimate ? '66' : ''),
    paths: uPlot.paths.bars?.({ size: [0.75, 60] }),
  }));
  const label = (value: number): string =>
    `${frame.formats.number(Math.abs(value), 0, 3)} ${unit === 'Wh' ? 'kWh' : unit}`;
  const tickOf = (middle: number): string => frame.tickOf(bars[middles.indexOf(middle)]?.start ?? middle);
  return plot({ ...frame, tickOf }, [middles, ...heights], series, label, middles);
}

/** No line is drawn across a time in which the meter was not heard. */
export function withGaps(points: readonly Point[], { from, to }: Detail): { at: number; value: number | null }[] {
  const longest = Math.max(HOUR_MS, (to - from) / 120);
  return points.flatMap((point, index) =>
    point.at - (points[index - 1]?.at ?? point.at) > longest ? [{ at: point.at - 1, value: null }, point] : point,
  );
}

export function powerChart(frame: Frame, points: ReturnType<typeof withGaps>): uPlot {
  const stroke = colourOf(frame, '--mp-used');
  const label = (watts: number): string => `${frame.formats.number(watts / 1000, 0, 3)} kW`;
  const data: uPlot.AlignedData = [points.map(({ at }) => at), points.map(({ value }) => value)];
  return plot(
    frame,
    data,
    [{ stroke, width: 1.25, fill: `${stroke}22` }],
    label,
    frame.detail.bars.map(({ start }) => start),
  );
}
