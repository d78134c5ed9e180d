import type { Node, NodeAPI } from 'node-red';
import { judgeClosedSet } from '../../lib/billing/closed-set';
import { handedDocument } from '../../lib/billing/intake';
import { isArray, isObject } from '../../lib/core/objects';
import { asFlag } from '../../lib/core/settings';
import { DocumentRunner } from '../common/documents';
import { routeResults, type Handler } from '../common/input';
import { readVerifyOptions } from '../common/keys';
import { prepare } from '../common/setup';
import type { Config } from '../common/types';
import { SingleRecords } from './single-records';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('charge-verify', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const runner = new DocumentRunner(this);
    const settings = prepare(this, () => {
      const options = { ...readVerifyOptions(RED, config), allowGaps: asFlag(config.allowGaps) };
      return { options, single: new SingleRecords(RED, this, config, options) };
    });
    let lastSet: Promise<unknown> = Promise.resolve();
    const handle: Handler = (input, { publicKey }) => {
      const records = isObject(input) ? input.records : input;
      if (!isArray(records)) return settings().single.add(input, publicKey);
      const options = { ...settings().options, publicKey };
      const judge = async (): Promise<unknown[]> =>
        runner.inTurns(judgeClosedSet(await runner.inSlices(handedDocument(records, options), options), options));
      const charges = lastSet.then(judge);
      lastSet = charges.then(
        () => undefined,
        () => undefined,
      );
      return charges;
    };
    // A single record is stored at once, and does not wait behind a large array for a deploy to lose it.
    routeResults(RED, this, config, handle, {
      hasOwnQueue: true,
      keeps: (charges) => settings().single.keeps(charges),
      onSent(charges) {
        settings().single.onSent(charges);
      },
    });
  });
};
