import type { NodeAPI } from 'node-red';
import { judgeClosedSet } from '../../lib/billing/closed-set';
import { flagOf } from '../../lib/core/settings';
import { reportOn, type Report } from '../../lib/outputs/receipt-report';
import { tpsDocument } from '../../lib/receipts/read';
import { databaseSettingsOf } from '../common/database';
import { DocumentRunner } from '../common/documents';
import { learnedKeysOf, verifyOptionsOf } from '../common/keys';
import { showStatus } from '../common/status';
import { registerWidget } from '../common/widget';
import type { Asked } from '../common/widget-route';
import { SetupError } from '../../lib/core/findings';

export = (RED: NodeAPI): void => {
  registerWidget(RED, 'ui-receipt-check', (node, config) => {
    const { view } = databaseSettingsOf(RED, config.db);
    const settings = { ...verifyOptionsOf(RED, config), allowGaps: flagOf(config.allowGaps) };
    if (settings.keys && learnedKeysOf.has(settings.keys)) {
      throw new SetupError(
        'bad-setting',
        'Any visitor could teach these keys. Choose a meter-keys node that does not learn.',
      );
    }
    const runner = new DocumentRunner(node);
    const check = async (asked: Asked): Promise<Report> => {
      const options = { ...settings, publicKey: asked.get('publicKey') };
      const records = await runner.inSlices(tpsDocument(await asked.body(), options), options);
      const report = reportOn(await runner.inTurns(judgeClosedSet(records, options)), view.nameOf);
      showStatus(node, 'green', `${report.billable} of ${report.count} good`);
      return report;
    };
    // One file at a time is in memory, however many visitors there are.
    let last: Promise<unknown> = Promise.resolve();
    return {
      timeZone: view.calendar.zone,
      actions: {
        check(asked) {
          const report = last.then(() => check(asked));
          last = report.catch(() => undefined);
          return report;
        },
      },
    };
  });
};
