import type { Node, NodeAPI } from 'node-red';
import { judgeClosedSet } from '../../lib/billing/closed-set';
import { buildContainer } from '../../lib/outputs/receipts/build';
import { requireChoice, asFlag } from '../../lib/core/settings';
import { readTps, tpsDocument } from '../../lib/receipts/read';
import { addTryIt, readTrialOptions } from '../common/admin';
import { DocumentRunner } from '../common/documents';
import { routeResults, type Handler } from '../common/input';
import { readVerifyOptions } from '../common/keys';
import { prepare } from '../common/setup';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('tps-xml', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const settings = prepare(this, () => ({
      action: requireChoice('action', config.action, ['records', 'charges', 'unpack', 'build']),
      options: { ...readVerifyOptions(RED, config), allowGaps: asFlag(config.allowGaps) },
    }));
    const runner = new DocumentRunner(this);
    const handle: Handler = async (input, msg) => {
      const { action } = settings();
      if (action === 'build') return runner.writeFiles(buildContainer(input), msg);
      const options = { ...settings().options, publicKey: msg.publicKey };
      const records = await runner.inSlices(tpsDocument(input, options), options, action === 'unpack');
      return action === 'charges' ? runner.inTurns(judgeClosedSet(records, options)) : records;
    };
    // A Join node behind a reader must work for a file of one record too.
    routeResults(RED, this, config, handle, { parts: config.action === 'build' ? 'never' : 'always' });
  });

  addTryIt(RED, 'tps-xml', (input, panel) => readTps(input, readTrialOptions(panel)));
};
