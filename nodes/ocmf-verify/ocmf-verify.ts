import type { Node, NodeAPI } from 'node-red';
import { ocmfDocument, verifyOcmf } from '../../lib/receipts/read';
import { isArchive } from '../../lib/receipts/wrappers/archives';
import { addTryIt, readTrialOptions } from '../common/admin';
import { DocumentRunner } from '../common/documents';
import { routeResults } from '../common/input';
import { readVerifyOptions } from '../common/keys';
import { prepare } from '../common/setup';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('ocmf-verify', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const settings = prepare(this, () => readVerifyOptions(RED, config));
    const runner = new DocumentRunner(this);
    routeResults(RED, this, config, (input, msg) => {
      const options = { ...settings(), publicKey: msg.publicKey };
      const document = ocmfDocument(input, options);
      return isArchive(input) ? runner.inSlices(document, options) : runner.verify(document, options);
    });
  });

  addTryIt(RED, 'ocmf-verify', (input, panel) => verifyOcmf(input, readTrialOptions(panel)));
};
