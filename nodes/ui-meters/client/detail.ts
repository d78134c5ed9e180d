// The chosen meter: its energy by hour, day or month, and its power over the same time.
import type uPlot from 'uplot';
import type { Card, Detail } from '../../../lib/outputs/meter-views';
import type { Rise } from '../../../lib/store/history/rise';
import type { Context } from '../../common/client/context';
import { button, fill, make, table } from '../../common/client/dom';
import { riseText } from './card';
import { energyChart, powerChart, withGaps } from './charts';
import type { Words } from './words';

const REFRESH_MS = 15_000;

/** How the whole span, a tick and a single bar are named. */
const STYLES = {
  hour: { span: 'day', tick: 'clock', bar: 'clock' },
  day: { span: 'month', tick: 'dayNumber', bar: 'day' },
  month: { span: 'year', tick: 'monthName', bar: 'month' },
} as const;

function sumOf(rises: readonly (Rise | undefined)[]): Rise | undefined {
  const known = rises.filter((rise) => rise !== undefined);
  return known.length > 0
    ? {
        value: known.reduce((sum, { value }) => sum + value, 0),
        isEstimate: known.some(({ isEstimate }) => isEstimate),
      }
    : undefined;
}

export class DetailPanel {
  readonly element = make('div', 'mp-detail mp-stack');
  meter: Card | undefined;
  private per: keyof typeof STYLES = 'hour';
  private shift = 0;
  private showsFigures = false;
  private charts: uPlot[] = [];
  private readonly refresh: () => void;

  constructor(
    private readonly context: Context,
    private readonly words: Words,
  ) {
    const fields = (): Record<string, string | number> | undefined =>
      this.meter && { meterId: this.meter.meterId, per: this.per, shift: this.shift };
    this.refresh = context.follow<Detail | null>('detail', fields, REFRESH_MS, (detail) => {
      this.clear();
      if (detail) this.draw(detail);
    });
    const resizing = new ResizeObserver(() => {
      for (const chart of this.charts)
        chart.setSize({ width: chart.root.parentElement?.clientWidth ?? 0, height: chart.height });
    });
    resizing.observe(this.element);
    context.signal.addEventListener('abort', () => {
      resizing.disconnect();
      this.clear();
    });
  }

  choose(meter: Card): void {
    this.meter = meter;
    this.go(this.per, 0);
  }

  private go(per: keyof typeof STYLES, shift: number): void {
    [this.per, this.shift] = [per, shift];
    this.refresh();
  }

  private clear(): void {
    for (const chart of this.charts.splice(0)) chart.destroy();
  }

  private draw(detail: Detail): void {
    const { context, words, per, shift } = this;
    const { formats } = context;
    const { bars, unit } = detail;
    const style = STYLES[per];
    const [used, exported] = [sumOf(bars.map((bar) => bar.used)), sumOf(bars.map((bar) => bar.exported))];
    const hasExport = Boolean(exported?.value);
    const figure = (title: string, text: string, kind: string): HTMLElement =>
      make('span', `mp-sum mp-sum-${kind}`, `${title} `, make('b', '', text));
    const [energy, energyPointed, power, powerPointed] = [
      make('div', ''),
      make('span', 'mp-quiet'),
      make('div', ''),
      make('span', 'mp-quiet'),
    ];
    const cellsOf = (bar: Detail['bars'][number]): string[] => [
      formats.time(bar.start, style.bar),
      riseText(context, bar.used, unit),
      ...(hasExport ? [riseText(context, bar.exported, 'Wh')] : []),
    ];
    const columns = [
      { title: words.period },
      ...[words.used, ...(hasExport ? [words.exported] : [])].map((title) => ({ title, isNumber: true })),
    ];
    const figures = make(
      'details',
      { open: this.showsFigures, ontoggle: () => (this.showsFigures = figures.open) },
      make('summary', 'mp-quiet', words.figures),
      table(columns, bars.filter((bar) => bar.used ?? bar.exported).map(cellsOf)),
    );
    const periods = (['hour', 'day', 'month'] as const).map((own) =>
      button(words[own], this.go.bind(this, own, 0), { ariaPressed: String(own === per) }),
    );
    const stepper = context.stepper(
      formats.time(detail.from, style.span),
      detail.hasEarlier && this.go.bind(this, per, shift - 1),
      detail.hasLater && this.go.bind(this, per, shift + 1),
    );
    const sums = make(
      'div',
      'mp-group',
      figure(words.used, riseText(context, used, unit), 'used'),
      hasExport && figure(words.exported, riseText(context, exported, 'Wh'), 'exported'),
    );
    fill(
      this.element,
      make('div', 'mp-bar', make('h3', '', this.meter?.name), stepper, make('div', 'mp-group', ...periods)),
      make(
        'div',
        'mp-charts',
        make('div', '', make('div', 'mp-bar', sums, energyPointed), energy),
        detail.power.length > 0 &&
          make('div', '', make('div', 'mp-bar', make('span', '', words.power), powerPointed), power),
      ),
      (used?.isEstimate ?? exported?.isEstimate) && make('p', 'mp-quiet', words.estimate),
      figures,
    );
    const frame = { detail, formats, tickOf: (start: number): string => formats.time(start, style.tick) };
    const points = withGaps(detail.power, detail);
    const onBar = (index = -1): void =>
      void (energyPointed.textContent = bars[index] ? cellsOf(bars[index]).join(' · ') : '');
    const onPower = (index = -1): void => {
      const { at = 0, value = null } = points[index] ?? {};
      powerPointed.textContent = value === null ? '' : `${formats.time(at, 'moment')} · ${formats.power(value)}`;
    };
    this.charts.push(energyChart({ ...frame, target: energy, onPoint: onBar }));
    if (points.length > 0) this.charts.push(powerChart({ ...frame, target: power, onPoint: onPower }, points));
  }
}
