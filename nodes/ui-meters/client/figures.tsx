// What is folded away under the chart: base load, peak, the parts of the cost, and the bars as a table.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Detail, PriceStep } from '../../../lib/outputs/views/detail';
import type { Load } from '../../../lib/outputs/views/load';
import type { Bar } from '../../../lib/outputs/views/usage';
import { useWidget } from '../../common/client/context';
import { Table } from '../../common/client/table';
import { useAnswer } from '../../common/client/use-answer';
import { Sum } from './summary';
import { formatCost, formatPrice, formatUsage, markEstimate, TIME_STYLES } from './texts';

const REFRESH_MS = 300_000;

function Extremes({ detail: { meterId, from, to, cost } }: { detail: Detail }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.meters;
  const { answer, isStale } = useAnswer<Load>('load', { meterId, from, to }, () => REFRESH_MS);
  const { base, peak } = (isStale ? undefined : answer) ?? {};
  const parts = (['energy', 'standing', 'credit'] as const).filter(
    (part) => Number(cost?.[part]) !== 0 && cost?.[part],
  );
  return (
    <dl class="mp-summary">
      {base !== undefined && (
        <Sum name="base" title={words.baseLoad} text={formats.power(base)}>
          {words.baseLoadNote}
        </Sum>
      )}
      {peak && (
        <Sum name="peak" title={words.peak} text={markEstimate(formats.power(peak.value), peak.isEstimate)}>
          {formats.time(peak.time, 'fullMoment')}
        </Sum>
      )}
      {cost &&
        parts.length > 1 &&
        parts.map((part) => (
          <Sum
            key={part}
            name="part"
            title={words.costParts[part]}
            text={formats.money((part === 'credit' ? -1 : 1) * Number(cost[part]), cost.currency)}
          />
        ))}
    </dl>
  );
}

function BarTable({ detail: { span, bars, unit, exported, cost } }: { detail: Detail }): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.meters;
  const nameBar = ({ start, used }: Bar): string =>
    formats.time(start, TIME_STYLES[span].bar) + (used?.isPartial ? ` (${words.part})` : '');
  return (
    <Table<Bar>
      label={words.figures}
      rows={bars.filter((bar) => bar.used ?? bar.exported)}
      columns={[
        { title: words.period, type: 'time', cell: nameBar },
        { title: words.used, type: 'number', cell: (bar) => formatUsage(formats, bar.used, unit) },
        Boolean(exported?.value) && {
          title: words.exported,
          type: 'number',
          cell: (bar) => formatUsage(formats, bar.exported, 'Wh'),
        },
        cost !== undefined && { title: words.cost, type: 'number', cell: (bar) => formatCost(widget, bar.cost) },
      ]}
    />
  );
}

function PriceTable({ detail, steps }: { detail: Detail; steps: PriceStep[] }): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.meters;
  const nameStep = ({ start, end }: PriceStep): string =>
    `${formats.time(start, 'clock')} – ${formats.time(end, 'clock')}`;
  return (
    <Table<PriceStep>
      label={words.chart.prices}
      rows={steps}
      columns={[
        { title: words.period, type: 'time', cell: nameStep },
        { title: words.price, type: 'number', cell: ({ price }) => formatPrice(widget, detail, price) },
      ]}
    />
  );
}

export function Figures({ detail }: { detail: Detail }): VNode {
  const [isOpen, setOpen] = useState(false);
  const { chart } = detail;
  return (
    <details
      class="mp-figures"
      onToggle={({ currentTarget }) => {
        setOpen(currentTarget.open);
      }}
    >
      <summary>{useWidget().words.meters.figures}</summary>
      {isOpen && (
        <div class="mp-stack">
          <Extremes detail={detail} />
          {chart.type === 'prices' ? <PriceTable detail={detail} steps={chart.steps} /> : <BarTable detail={detail} />}
        </div>
      )}
    </details>
  );
}
