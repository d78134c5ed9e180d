import type { NodeAPI } from 'node-red';
import { choiceOf, numberOf } from '../../lib/core/settings';
import { cardsOf, detailOf } from '../../lib/outputs/meter-views';
import { useDatabase } from '../common/database';
import { registerWidget } from '../common/widget';

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-meters', (node, config) => {
    const use = useDatabase(RED, node, config);
    return {
      timeZone: use.calendar.zone,
      actions: {
        cards: (asked) =>
          cardsOf(use.database, use, asked.get('search') ?? '', numberOf('page', asked.get('page'), 0, [0, 1e6], true)),
        detail(asked) {
          const per = choiceOf('per', asked.get('per'), ['hour', 'day', 'month']);
          return detailOf(
            use.database,
            use,
            asked.get('meterId') ?? '',
            per,
            numberOf('shift', asked.get('shift'), 0, [-20_000, 0], true),
          );
        },
      },
    };
  });
};
