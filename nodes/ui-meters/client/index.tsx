import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import plotStyle from 'uplot/dist/uPlot.min.css';
import type { Card, Cards } from '../../../lib/outputs/views/cards';
import { useWidget } from '../../common/client/context';
import { Pager } from '../../common/client/controls';
import { defineWidget } from '../../common/client/start';
import { useAnswer } from '../../common/client/use-answer';
import { MeterCard } from './card';
import { MeterDetail } from './detail';
import style from './meters.css';
import { RejectedSenders } from './rejected-senders';

const REFRESH_MS = 5000;
/** With more meters than this, a search is offered. */
const FEW_METERS = 8;

/** One that has something to draw, unless the node names one. */
function chooseOpening(cards: readonly Card[]): Card | undefined {
  return (
    cards.find(({ isFirst }) => isFirst) ??
    cards.find(({ power }) => power) ??
    cards.find(({ today }) => today.used?.value) ??
    cards[0]
  );
}

function Meters(): VNode | null {
  const words = useWidget().words.meters;
  const [filter, setFilter] = useState({ search: '', page: 0 });
  const [chosenId, setChosenId] = useState<string>();
  const detailElement = useRef<HTMLDivElement>(null);
  const { answer: cards } = useAnswer<Cards>('cards', filter, () => REFRESH_MS);
  useEffect(() => {
    setChosenId((known) => known ?? chooseOpening(cards?.items ?? [])?.meterId);
  }, [cards]);
  if (!cards) return null;
  const { items, meterCount, rejected } = cards;
  function choose(meterId: string): void {
    setChosenId(meterId);
    detailElement.current?.scrollIntoView({ behavior: 'smooth', block: 'nearest' });
  }
  return (
    <>
      <RejectedSenders senders={rejected} hasMeters={meterCount > 0} />
      {meterCount === 0 && rejected.length === 0 && (
        <div class="mp-empty">
          <h3>{words.empty}</h3>
          <p>{words.emptyHint}</p>
        </div>
      )}
      {(meterCount > FEW_METERS || filter.search !== '') && (
        <div class="mp-bar">
          <input
            type="search"
            class="mp-field mp-search"
            placeholder={words.search}
            aria-label={words.search}
            onInput={({ currentTarget }) => {
              setFilter({ search: currentTarget.value, page: 0 });
            }}
          />
          <Pager
            label={words.title}
            page={cards}
            onTurn={(page) => {
              setFilter({ ...filter, page });
            }}
          />
        </div>
      )}
      <div class={meterCount === 1 ? 'mp-meters mp-single' : 'mp-meters'}>
        {meterCount > 0 && (
          <div class="mp-cards">
            {items.map((card) => (
              <MeterCard key={card.meterId} card={card} isChosen={card.meterId === chosenId} onChoose={choose} />
            ))}
            {items.length === 0 && <p>{words.noMatch}</p>}
          </div>
        )}
        {chosenId !== undefined && (
          <div ref={detailElement}>
            <MeterDetail meterId={chosenId} onGone={setChosenId.bind(null, undefined)} />
          </div>
        )}
      </div>
    </>
  );
}

export const start = defineWidget(Meters, plotStyle + style);
