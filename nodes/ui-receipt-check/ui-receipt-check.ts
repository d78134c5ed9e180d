import type { NodeAPI } from 'node-red';
import { judgeClosedSet } from '../../lib/billing/closed-set';
import { SetupError } from '../../lib/core/findings';
import { asFlag } from '../../lib/core/settings';
import { buildReport, type Report } from '../../lib/outputs/views/receipt-report';
import { tpsDocument } from '../../lib/receipts/read';
import { readDatabaseSettings } from '../common/database';
import { DocumentRunner } from '../common/documents';
import { readVerifyOptions } from '../common/keys';
import { showStatus } from '../common/status';
import { registerWidget } from '../common/widget';
import type { WidgetRequest } from '../common/widget-route';

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-receipt-check', (node, config) => {
    const { view } = readDatabaseSettings(RED, config.db);
    const settings = { ...readVerifyOptions(RED, config), allowGaps: asFlag(config.allowGaps) };
    if (settings.keys?.policy === 'first-use') {
      throw new SetupError(
        'bad-setting',
        'Any visitor could teach these keys. Choose a meter-keys node that does not learn.',
      );
    }
    const runner = new DocumentRunner(node);
    const check = async (request: WidgetRequest): Promise<Report> => {
      const options = { ...settings, publicKey: request.text('publicKey') };
      const records = await runner.inSlices(tpsDocument(await request.readBody(), options), options);
      const report = buildReport(await runner.inTurns(judgeClosedSet(records, options)), view.meterName);
      showStatus(node, 'green', `${report.billable} of ${report.count} good`);
      return report;
    };
    // One file at a time is in memory, however many visitors there are.
    let last: Promise<unknown> = Promise.resolve();
    return {
      timeZone: view.calendar.zone,
      actions: {
        check(request) {
          const report = last.then(() => check(request));
          last = report.catch(() => undefined);
          return report;
        },
      },
    };
  });
};
