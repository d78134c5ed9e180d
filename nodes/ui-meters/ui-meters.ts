import type { NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { requireChoice, asText } from '../../lib/core/settings';
import { readCards } from '../../lib/outputs/views/cards';
import { CHARTS, readDetail, SPANS, type DetailRequest } from '../../lib/outputs/views/detail';
import { writeDetailCsv } from '../../lib/outputs/views/detail-csv';
import { readLoad } from '../../lib/outputs/views/load';
import { useDatabase } from '../common/database';
import { findTariff } from '../common/tariff';
import { registerWidget } from '../common/widget';
import { toDownload, type WidgetRequest } from '../common/widget-route';

function readDetailRequest(request: WidgetRequest): DetailRequest {
  const span = request.text('span');
  const chart = request.text('chart');
  return {
    meterId: request.text('meterId') ?? '',
    span: span === undefined ? undefined : requireChoice('span', span, SPANS),
    chart: chart === undefined ? undefined : requireChoice('chart', chart, CHARTS),
    at: request.time('at'),
  };
}

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-meters', (node, config) => {
    const own = { tariff: findTariff(RED, config), firstMeter: asText(config.meterId) };
    const { database, ...view } = { ...useDatabase(RED, node, config), ...own };
    return {
      timeZone: view.calendar.zone,
      actions: {
        cards: (request) => readCards(database, view, request.text('search') ?? '', request.page),
        detail: (request) => readDetail(database, view, readDetailRequest(request)),
        load(request) {
          const range = { from: request.time('from') ?? 0, to: request.time('to') ?? 0 };
          return readLoad(database, view.calendar, request.text('meterId') ?? '', range);
        },
        async csv(request) {
          const file = await writeDetailCsv(database, view, readDetailRequest(request), request.language);
          if (!file) throw new SetupError('bad-input', 'There is no such meter any more.');
          return toDownload(file);
        },
      },
    };
  });
};
