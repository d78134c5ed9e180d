import type { Card } from '../../../lib/outputs/meter-views';
import type { Rise } from '../../../lib/store/history/rise';
import type { Context } from '../../common/client/context';
import { make, type Child } from '../../common/client/dom';
import type { Words } from './words';

export function riseText({ formats }: Context, rise: Rise | undefined, unit: string): string {
  return rise ? `${rise.isEstimate ? '≈ ' : ''}${formats.amount(rise.value, unit)}` : '–';
}

export function cardOf(
  context: Context,
  words: Words,
  card: Card,
  isChosen: boolean,
  onclick: () => void,
): HTMLElement {
  const { formats } = context;
  const { meterId, name, medium, values, today, unit, register, isSilent } = card;
  const line = (title: string, text: string): HTMLElement =>
    make('span', 'mp-line', make('span', 'mp-quiet', title), make('span', '', text));
  // The last power of a dead meter is no longer true.
  const power = isSilent ? undefined : values.power;
  const [headline, caption] =
    power === undefined
      ? [riseText(context, today.used, unit), words.today.toLowerCase()]
      : [formats.power(Math.abs(power)), power < 0 ? words.feeding : words.now];
  const total = values[register];
  const content: Child[] = [
    make('span', 'mp-card-name', name),
    make('span', 'mp-quiet', name === meterId ? words[medium] : `${words[medium]} · ${meterId}`),
    isSilent
      ? make('span', 'mp-card-silent mp-warn', `${words.silent} ${formats.time(Date.parse(card.lastSeen), 'moment')}`)
      : make(
          'span',
          `mp-card-figure ${(power ?? 0) < 0 ? 'mp-good' : ''}`,
          headline,
          ' ',
          make('span', 'mp-quiet', caption),
        ),
    (power !== undefined || isSilent) && line(words.today, riseText(context, today.used, unit)),
    Boolean(today.exported?.value) && line(words.todayExported, riseText(context, today.exported, 'Wh')),
    total !== undefined &&
      line(
        register === 'chargeEnergy' ? words.lastCharge : words.total,
        formats.amount(total, unit, unit === 'Wh' ? 1 : 3),
      ),
    context.proof(card.proof),
  ];
  return make('button', { type: 'button', className: 'mp-card', ariaPressed: String(isChosen), onclick }, ...content);
}
