import type { Node, NodeAPI } from 'node-red';
import { handedDocument, judgeClosedSet } from '../../lib/billing/closed-set';
import type { Charge } from '../../lib/billing/judge';
import { Ledger } from '../../lib/billing/ledger';
import { isArray, isObject } from '../../lib/core/objects';
import { flagOf, numberOf, textOf } from '../../lib/core/settings';
import { DocumentRunner } from '../common/documents';
import { propertyOf, routeResults } from '../common/input';
import { verifyOptionsOf } from '../common/keys';
import { messagesFor } from '../common/outbox';
import { codedError, onClose, prepare } from '../common/setup';
import { showProblem, showResult, showStatus } from '../common/status';
import type { Config } from '../common/types';
import { StoredLedger } from './stored-ledger';

const HOUR_MS = 3_600_000;
const LONGEST_SWEEP_MS = 60_000;

/** Returns the handler for records that come one at a time. */
function holdCharges(RED: NodeAPI, node: Node, config: Config, runner: DocumentRunner) {
  const options = { ...verifyOptionsOf(RED, config), allowGaps: flagOf(config.allowGaps) };
  const timeoutMs = HOUR_MS * numberOf('timeoutHours', config.timeoutHours, 48, [1e-6, 24 * 366]);
  const stored = new StoredLedger(node, new Ledger(options), textOf(config.store) || undefined);
  const { ledger } = stored;

  const announce = (charges: Charge[]): void => {
    for (const charge of charges) {
      showResult(node, charge);
      for (const message of messagesFor(RED, { _msgid: RED.util.generateId() }, propertyOf(config), [charge], 'never'))
        node.send(message);
    }
  };
  // Not before the other nodes have started, or they would miss it.
  const loading = stored.load(runner).then((charges) => void setImmediate(announce, charges));
  loading.catch((error: unknown) => {
    showProblem(node, codedError(error).code);
  });
  const sweep = setInterval(
    () => {
      if (!stored.isLoaded || ledger.open.size === 0) return;
      announce(ledger.expire(Date.now() - timeoutMs));
      stored.changed();
    },
    Math.min(LONGEST_SWEEP_MS, Math.max(20, timeoutMs / 4)),
  );
  onClose(node, () => {
    clearInterval(sweep);
    return stored.flush();
  });

  const add = (record: unknown, publicKey: unknown): Charge[] => {
    const charges = ledger.add(record, publicKey);
    if (charges) stored.changed();
    if (!charges?.length)
      showStatus(node, charges ? 'blue' : 'grey', charges ? `${ledger.open.size} open` : 'seen before');
    return charges ?? [];
  };
  return {
    options,
    add: (record: unknown, publicKey: unknown) =>
      stored.isLoaded ? add(record, publicKey) : loading.then(() => add(record, publicKey)),
  };
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('charge-verify', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const runner = new DocumentRunner(this);
    const held = prepare(this, () => holdCharges(RED, this, config, runner));
    routeResults(RED, this, config, (input, { publicKey }) => {
      const records = isObject(input) ? input.records : input;
      if (!isArray(records)) return held().add(input, publicKey);
      const options = { ...held().options, publicKey };
      return runner
        .inSlices(handedDocument(records, options), options)
        .then((verified) => runner.inTurns(judgeClosedSet(verified, options)));
    });
  });
};
