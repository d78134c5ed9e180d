// The chosen meter: a span of time, its sums and one chart. The rest is a click away.
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ChartType, Detail, DetailRequest, Span } from '../../../lib/outputs/views/detail';
import { useWidget } from '../../common/client/context';
import { Choices, Stepper } from '../../common/client/controls';
import { DownloadButton } from '../../common/client/download';
import { useAnswer } from '../../common/client/use-answer';
import { Figures } from './figures';
import { HeatMap } from './heat-map';
import { Plot } from './plot';
import { planPlot } from './plot-plans';
import { Summary } from './summary';
import { formatSpan } from './texts';

/** The longer the span, the more work it is and the less it changes. */
const REFRESH_MS: Record<Span, number> = {
  live: 3000,
  day: 15_000,
  week: 60_000,
  month: 60_000,
  year: 300_000,
  all: 300_000,
};

type Choice = Omit<DetailRequest, 'meterId'>;

function Naming(): VNode {
  const { words: catalogue, editorUrl } = useWidget();
  const words = catalogue.meters;
  return (
    <details class="mp-naming">
      <summary class="mp-quiet">{words.naming}</summary>
      {words.namingHint}{' '}
      {editorUrl && (
        <a href={editorUrl} target="_blank" rel="noreferrer">
          {words.openEditor}
        </a>
      )}
    </details>
  );
}

function Chart({ detail }: { detail: Detail }): VNode {
  const widget = useWidget();
  const { chart } = detail;
  if (chart.type === 'heatMap') return <HeatMap detail={detail} days={chart.days} />;
  return <Plot source={detail} plan={planPlot(widget, detail, chart)} />;
}

export function MeterDetail({ meterId, onGone }: { meterId: string; onGone: () => void }): VNode | null {
  const widget = useWidget();
  const words = widget.words.meters;
  const [choice, setChoice] = useState<Choice>({});
  const { answer: detail, isStale } = useAnswer<Detail | null>(
    'detail',
    { meterId, ...choice },
    (answer) => REFRESH_MS[answer?.span ?? 'day'],
  );
  useEffect(() => {
    if (detail === null) onGone();
    // Whoever comes back to the latest span goes on with it into the next day, as a screen on the wall must.
    else if (detail && detail.to >= detail.known.to)
      setChoice((known) => (known.at === undefined ? known : { ...known, at: undefined }));
  }, [detail]);
  if (!detail) return null;
  const { name, span, from, to, known, chart } = detail;
  const change = (changes: Choice): void => {
    setChoice({ ...choice, span, ...changes });
  };
  const chooseChart = (type: ChartType): void => {
    change(type === 'heatMap' ? { chart: type, span: 'year' } : { chart: type });
  };
  return (
    <section class="mp-detail mp-stack" aria-label={name} aria-busy={isStale}>
      <div class="mp-bar">
        <div class="mp-title">
          <h3>{name}</h3>
          {name === detail.meterId && <Naming />}
        </div>
        <Choices
          label={words.spanChoice}
          look="buttons"
          choices={detail.spans}
          titles={words.span}
          chosen={span}
          onChoose={(chosen) => {
            change({ span: chosen });
          }}
        />
      </div>
      {span !== 'live' && (
        <div class="mp-bar">
          <Stepper
            label={words.period}
            onBack={known.from < from ? change.bind(null, { at: from - 1 }) : undefined}
            onForth={known.to > to ? change.bind(null, { at: to }) : undefined}
          >
            {formatSpan(widget, detail)}
          </Stepper>
          <Choices
            label={words.chartChoice}
            look="tabs"
            choices={detail.charts}
            titles={{ ...words.chart, power: words[detail.powerName ?? 'power'] }}
            chosen={chart.type}
            onChoose={chooseChart}
          />
        </div>
      )}
      {span !== 'live' && <Summary detail={detail} />}
      <Chart detail={detail} />
      <div class="mp-more">
        {span !== 'live' && <Figures detail={detail} />}
        <DownloadButton
          action="csv"
          fields={{ meterId: detail.meterId, span, chart: chart.type, at: from }}
          label={words.download}
        />
      </div>
    </section>
  );
}
