import chartStyle from 'uplot/dist/uPlot.min.css';
import type { Card } from '../../../lib/outputs/meter-views';
import type { Page } from '../../../lib/outputs/paging';
import { inLanguage } from '../../../lib/outputs/wording';
import { Context } from '../../common/client/context';
import { fill, make } from '../../common/client/dom';
import type { WidgetLink } from '../../common/widget';
import { cardOf } from './card';
import { DetailPanel } from './detail';
import style from './meters.css';
import { WORDS } from './words';

const REFRESH_MS = 5000;
/** With this many meters, a search is offered. */
const MANY = 7;

export function start(root: HTMLElement, link: WidgetLink): () => void {
  const context = new Context(root, link, chartStyle + style);
  const words = inLanguage(WORDS, context.language);
  const detail = new DetailPanel(context, words);
  const [cards, pager] = [make('div', 'mp-cards'), make('div', '')];
  let page = 0;
  const go = (wanted: number): void => {
    page = wanted;
    refresh();
  };
  const search = make('input', {
    type: 'search',
    className: 'mp-field',
    placeholder: words.search,
    ariaLabel: words.search,
    oninput: go.bind(null, 0),
  });
  const tools = make('div', { className: 'mp-bar', hidden: true }, search, pager);
  const refresh = context.follow<Page<Card> & { all: number }>(
    'cards',
    () => ({ search: search.value, page }),
    REFRESH_MS,
    (answer) => {
      const { items, all } = answer;
      if (!detail.meter && items[0]) detail.choose(items[0]);
      const choose = (card: Card): void => {
        detail.choose(card);
        detail.element.scrollIntoView({ behavior: 'smooth', block: 'nearest' });
        refresh();
      };
      tools.hidden = all < MANY;
      fill(pager, context.pager(answer, go));
      fill(
        cards,
        ...items.map((card) =>
          cardOf(context, words, card, card.meterId === detail.meter?.meterId, choose.bind(null, card)),
        ),
        items.length === 0 && make('p', 'mp-empty', all > 0 ? words.noMatch : words.empty),
      );
    },
  );
  return context.show(tools, cards, detail.element);
}
