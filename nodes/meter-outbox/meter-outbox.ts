import type { Node, NodeAPI } from 'node-red';
import { scalarText } from '../../lib/core/json';
import { requireNumber, asText } from '../../lib/core/settings';
import { Repeater } from '../../lib/store/state/repeater';
import { repeatWork } from '../common/background';
import { useDatabase } from '../common/database';
import { identifyInstallation, joinDeployed } from '../common/deployed';
import { routeResults, type Handler } from '../common/input';
import { prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config } from '../common/types';

const LOOK_EVERY_MS = 500;

function setUp(RED: NodeAPI, node: Node, config: Config): Handler {
  const replyTopic = asText(config.replyTopic) || `meterproof/stored/${node.id}`;
  const repeatMs = 1000 * requireNumber('repeatSeconds', config.repeatSeconds, 10, [1, 86_400]);
  const use = useDatabase(RED, node, config);
  const isAlone = use.database.location.kind === 'sqlite';
  const repeater = new Repeater(use.database.queue, {
    // The default reply topic holds the node's id, which changes when the flow is imported again.
    name: asText(config.replyTopic) || (isAlone ? '' : identifyInstallation(RED)),
    owner: node.id,
    listDeployed: joinDeployed(node, use.database, [node.id]),
    repeatMs,
    isAlone,
  });
  let reported: number | undefined;
  repeatWork(RED, node, LOOK_EVERY_MS, async (signal) => {
    const { repeats, waiting } = await use.track(repeater.due());
    if (signal.aborted) return;
    const messages = repeats.map(({ ticket, ...content }) => ({
      ...content,
      responseTopic: replyTopic,
      correlationData: Buffer.from(ticket),
    }));
    showStatus(node, waiting > 0 ? 'blue' : 'green', `${waiting} waiting`);
    node.send([messages, waiting === reported ? null : { payload: waiting }]);
    reported = waiting;
  });
  return async (payload, { topic }) => {
    const ticket = (): string => (Buffer.isBuffer(payload) ? payload.toString() : (scalarText(payload) ?? ''));
    await use.track(
      topic === replyTopic ? repeater.confirm(ticket()) : repeater.add(payload, scalarText(topic) ?? undefined),
    );
    return [];
  };
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-outbox', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const handler = prepare(this, () => setUp(RED, this, config));
    routeResults(RED, this, config, (input, msg) => handler()(input, msg), { hasOwnQueue: true });
  });
};
