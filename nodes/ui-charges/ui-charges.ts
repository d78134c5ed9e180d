import type { NodeAPI } from 'node-red';
import type { Charge } from '../../lib/billing/judge';
import { parseDecimal } from '../../lib/core/decimal';
import { SetupError } from '../../lib/core/findings';
import { scalarText } from '../../lib/core/json';
import { isBlank } from '../../lib/core/objects';
import { numberOf, textOf } from '../../lib/core/settings';
import { monthOf, type Selection } from '../../lib/outputs/charge-views';
import { buildTps } from '../../lib/outputs/receipt';
import { Statement, type Tariff } from '../../lib/outputs/statement';
import { languageOf } from '../../lib/outputs/wording';
import { answer } from '../../lib/store/answers';
import { questionOf } from '../../lib/store/question';
import { useDatabase } from '../common/database';
import type { Config } from '../common/types';
import { registerWidget } from '../common/widget';
import type { Asked } from '../common/widget-route';

function tariffOf({ price: given, currency }: Config): Tariff | undefined {
  if (isBlank(given)) return undefined;
  const price = parseDecimal(scalarText(given)?.replace(',', '.') ?? '');
  if (price === null || price.startsWith('-'))
    throw new SetupError('bad-setting', 'price must be a number such as 0.32.');
  return { price, currency: textOf(currency) || 'EUR' };
}

function selectionIn(asked: Asked): Selection {
  const month = asked.get('month');
  return {
    month: month === undefined ? undefined : numberOf('month', month, 0, [-1e14, 1e15]),
    user: asked.get('user'),
    meterId: asked.get('meterId'),
  };
}

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-charges', (node, config) => {
    const [tariff, use] = [tariffOf(config), useDatabase(RED, node, config)];
    return {
      timeZone: use.calendar.zone,
      actions: {
        month: (asked) =>
          monthOf(use.database, use, selectionIn(asked), numberOf('page', asked.get('page'), 0, [0, 1e6], true)),
        async statement(asked) {
          const { month = Date.now(), user = '', meterId } = selectionIn(asked);
          const statement = await Statement.of(use.database, use, {
            month,
            user,
            meterId,
            tariff,
            language: languageOf(asked.get('language') ?? ''),
          });
          return { month: statement.month, text: asked.get('form') === 'csv' ? statement.toCsv() : statement.toHtml() };
        },
        async receipt(asked) {
          const question = questionOf({ query: 'charges', id: asked.get('id') }, use.calendar);
          const [charge] = question.id === undefined ? [] : await answer(use.database, question, use);
          if (!charge) throw new SetupError('bad-input', 'There is no such charge any more.');
          return buildTps(charge as Charge);
        },
      },
    };
  });
};
