import type { Node, NodeAPI } from 'node-red';
import { withSignedBytes } from '../../lib/receipts/audit';
import { buildChargy } from '../../lib/outputs/receipts/chargy';
import type { MeterRecord } from '../../lib/core/record';
import { requireChoice, asFlag } from '../../lib/core/settings';
import { bsmDocument, verifyBsm } from '../../lib/receipts/read';
import { addTryIt, readTrialOptions } from '../common/admin';
import { DocumentRunner } from '../common/documents';
import { routeResults } from '../common/input';
import { readVerifyOptions } from '../common/keys';
import { prepare } from '../common/setup';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('bsm-verify', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const settings = prepare(this, () => ({
      options: readVerifyOptions(RED, config),
      output: requireChoice('output', config.output, ['records', 'chargy']),
    }));
    const runner = new DocumentRunner(this);
    routeResults(RED, this, config, (input, msg) => {
      const options = { ...settings().options, publicKey: msg.publicKey };
      const finish = (verified: MeterRecord[]): unknown[] | Promise<unknown[]> => {
        const records = asFlag(config.audit) ? verified.map(withSignedBytes) : verified;
        return settings().output === 'chargy' ? runner.writeFiles(buildChargy(records), msg) : records;
      };
      const records = runner.verify(bsmDocument(input, options), options);
      return records instanceof Promise ? records.then(finish) : finish(records);
    });
  });

  addTryIt(RED, 'bsm-verify', (input, panel) => verifyBsm(input, readTrialOptions(panel)));
};
