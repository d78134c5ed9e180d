import type { VNode } from 'preact';
import type { Card } from '../../../lib/outputs/views/cards';
import type { PresentPower } from '../../../lib/outputs/views/present-power';
import { useWidget } from '../../common/client/context';
import { FindingText, ProofLabel } from '../../common/client/controls';
import { formatCost, formatUsage } from './texts';

function Line({ title, text }: { title: string; text: string }): VNode {
  return (
    <span class="mp-line">
      <span class="mp-quiet">{title}</span> <span>{text}</span>
    </span>
  );
}

function Power({ name, value, at, isNow }: PresentPower): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.meters;
  const caption = [
    name === 'apparentPower' && words.apparentCaption,
    value < 0 && words.feedingIn,
    isNow ? value >= 0 && words.now : words.at(formats.recent(at)),
  ];
  return (
    <span class="mp-card-figure">
      <b class={value < 0 ? 'mp-good' : ''}>{formats.power(Math.abs(value), name === 'power' ? 'W' : 'VA')}</b>{' '}
      <span class="mp-quiet">{caption.filter(Boolean).join(', ')}</span>
    </span>
  );
}

function Silence({ since, isImported, rejected }: NonNullable<Card['silence']>): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.meters;
  if (rejected) {
    return (
      <span class="mp-card-silent mp-bad">
        <b>{words.rejected}</b>
        <span>
          <FindingText finding={rejected.reason} />
        </span>
        <span>{words.lastReading(formats.recent(since))}</span>
      </span>
    );
  }
  return (
    <span class={isImported ? 'mp-card-silent' : 'mp-card-silent mp-warn'}>
      <b>{(isImported ? words.importedUntil : words.silentSince)(formats.recent(since))}</b>
    </span>
  );
}

interface CardProps {
  card: Card;
  isChosen: boolean;
  onChoose: (meterId: string) => void;
}

export function MeterCard({ card, isChosen, onChoose }: CardProps): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.meters;
  const { meterId, name, unit, power, today, total, silence } = card;
  const medium = words.medium[card.medium];
  const usedToday = formatUsage(formats, today.used, unit);
  const since = card.firstAt === undefined ? undefined : formats.time(card.firstAt, 'clock');
  return (
    <button type="button" class="mp-card" aria-pressed={isChosen} onClick={onChoose.bind(null, meterId)}>
      <span class="mp-card-name">{name}</span>
      <span class="mp-quiet">{name === meterId ? medium : `${medium} · ${meterId}`}</span>
      {silence && <Silence {...silence} />}
      {power && <Power {...power} />}
      {!silence && !power && (
        <span class="mp-card-figure">
          <b>{usedToday}</b> <span class="mp-quiet">{since ? words.since(since) : words.todayCaption}</span>
        </span>
      )}
      {(silence ?? power) && today.used && (
        <Line title={since ? words.todaySince(since) : words.today} text={usedToday} />
      )}
      {Boolean(today.exported?.value) && (
        <Line title={words.exportedToday} text={formatUsage(formats, today.exported, 'Wh')} />
      )}
      {today.cost?.total && <Line title={since ? words.cost : words.costToday} text={formatCost(widget, today.cost)} />}
      {total !== undefined && (
        <Line title={card.isChargeTotal ? words.lastCharge : words.total} text={formats.total(total, unit)} />
      )}
      <ProofLabel proof={card.proof} />
    </button>
  );
}
