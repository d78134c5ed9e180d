import type { NodeAPI } from 'node-red';
import { flatTariff } from '../../lib/billing/tariffs/price-list';
import type { Tariff } from '../../lib/billing/tariffs/tariff';
import { parseDecimal } from '../../lib/core/decimal';
import { SetupError } from '../../lib/core/findings';
import { scalarText } from '../../lib/core/json';
import { isBlank } from '../../lib/core/objects';
import { requireChoice, requireNumber, asText } from '../../lib/core/settings';
import { buildReceiptFile } from '../../lib/outputs/receipts/receipt-file';
import { statementFile } from '../../lib/outputs/statements';
import { readChargeMonth } from '../../lib/outputs/views/charge-month';
import { findCharge } from '../../lib/store/charges/lists';
import { useDatabase } from '../common/database';
import { findTariff } from '../common/tariff';
import type { Config } from '../common/types';
import { registerWidget } from '../common/widget';
import { toDownload } from '../common/widget-route';

/** The one price that holds where the node names no tariff. */
function readFlatTariff({ price: given, currency }: Config): Tariff | undefined {
  if (isBlank(given)) return undefined;
  const price = parseDecimal(scalarText(given)?.replace(',', '.') ?? '');
  if (price === null || price.startsWith('-'))
    throw new SetupError('bad-setting', 'price must be a number such as 0.32.');
  return flatTariff(price, asText(currency) || 'EUR');
}

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-charges', (node, config) => {
    const tariff = findTariff(RED, config) ?? readFlatTariff(config);
    const { database, ...view } = { ...useDatabase(RED, node, config), tariff };
    return {
      timeZone: view.calendar.zone,
      actions: {
        month(request) {
          const selection = { at: request.time('at'), user: request.text('user'), meterId: request.text('meterId') };
          return readChargeMonth(database, view, selection, request.page);
        },
        // It issues nothing, since anyone who opens the dashboard could.
        async statement(request) {
          const { filename, ...file } = await statementFile(database, view, {
            month: request.text('month') ?? '',
            user: request.text('user') ?? '',
            meterId: request.text('meterId'),
            number: requireNumber('number', request.text('number'), 0, [1, 2 ** 31 - 1], true) || undefined,
            form: requireChoice('form', request.text('form'), ['html', 'csv', 'zip']),
            language: request.language,
            tariff,
            issuer: asText(config.issuer),
          });
          return toDownload({ name: filename, ...file });
        },
        async receipt(request) {
          const charge = await database.queue.transact('read', (sql) => findCharge(sql, request.text('id') ?? ''));
          if (!charge) throw new SetupError('bad-input', 'There is no such charge any more.');
          return toDownload(buildReceiptFile(charge));
        },
      },
    };
  });
};
