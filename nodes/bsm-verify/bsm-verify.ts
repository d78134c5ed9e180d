import type { Node, NodeAPI } from 'node-red';
import { withSignedBytes } from '../../lib/receipts/audit';
import { writeChargy } from '../../lib/receipts/wrappers/chargy/write';
import { isSnapshotRecord } from '../../lib/receipts/formats/bsm/snapshot';
import { reject, type MeterRecord } from '../../lib/core/record';
import { choiceOf, flagOf } from '../../lib/core/settings';
import { bsmDocument, verifyBsm } from '../../lib/receipts/read';
import { addTryIt, trialOptionsOf } from '../common/admin';
import { DocumentRunner } from '../common/documents';
import { routeResults } from '../common/input';
import { verifyOptionsOf } from '../common/keys';
import { prepare } from '../common/setup';
import type { Config } from '../common/types';

/** A document is written only if every snapshot holds, since one that lacks some would mislead. */
function asChargy(records: MeterRecord[]): unknown[] {
  const unfit = records.filter((record) => record.reason ?? !isSnapshotRecord(record));
  if (unfit.length === 0) return [writeChargy(records.filter(isSnapshotRecord))];
  return unfit.map((record) =>
    reject(record, { code: 'bad-input', message: 'Chargy JSON needs whole BSM snapshots.' }),
  );
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('bsm-verify', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const settings = prepare(this, () => ({
      options: verifyOptionsOf(RED, config),
      output: choiceOf('output', config.output, ['records', 'chargy']),
    }));
    const finish = (verified: MeterRecord[]): unknown[] => {
      const records = flagOf(config.audit) ? verified.map(withSignedBytes) : verified;
      return settings().output === 'chargy' ? asChargy(records) : records;
    };
    const runner = new DocumentRunner(this);
    routeResults(RED, this, config, (input, msg) => {
      const options = { ...settings().options, publicKey: msg.publicKey };
      const records = runner.verify(bsmDocument(input, options), options);
      return records instanceof Promise ? records.then(finish) : finish(records);
    });
  });

  addTryIt(RED, 'bsm-verify', (input, panel) => verifyBsm(input, trialOptionsOf(panel)));
};
