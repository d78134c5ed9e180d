import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { requireNumber, asText } from '../../lib/core/settings';
import type { Publication } from '../../lib/outputs/hass/discovery';
import { StoredDevices } from '../../lib/outputs/hass/stored-devices';
import { HomeAssistant } from '../../lib/outputs/hass/home-assistant';
import { isRecord, findRejection } from '../../lib/store/charges/handed';
import { repeatWork } from '../common/background';
import { useDatabase } from '../common/database';
import { routeResults } from '../common/input';
import { getCloseSignal, prepare } from '../common/setup';
import { showResult, showStatus } from '../common/status';
import type { Config } from '../common/types';

const POLL_MS = 1000;
const SAVE_MS = 5000;
/** mqtt out drops what it gets before it has connected, and Home Assistant may have restarted in the meantime. */
const ANNOUNCE_AFTER_START_MS = 20_000;

interface Running {
  assistant: HomeAssistant;
  /** Present until the stored devices have been read, or could not be. */
  loading?: Promise<void>;
}

function start(RED: NodeAPI, node: Node, config: Config, publish: (publications: Publication[]) => void): Running {
  const prefix = asText(config.prefix).replace(/\/+$/, '') || 'homeassistant';
  if (/[#+]/.test(prefix)) throw new SetupError('bad-setting', 'prefix may hold no wildcard.');
  const minIntervalMs = 1000 * requireNumber('minInterval', config.minInterval, 0, [0, 86_400]);
  // This comes first, since the last write must begin before the database is let go.
  const signal = getCloseSignal(node);
  const use = useDatabase(RED, node, config);
  const stored = StoredDevices.acquire(use.database, prefix);
  const assistant = new HomeAssistant(prefix, use.meterName, stored.devices, minIntervalMs);
  const running: Running = { assistant };
  // Without its database the node goes on from memory. The repeated work reports the failure.
  const ignore = (): undefined => undefined;
  const poll = (): void => {
    if (!signal.aborted) publish(assistant.poll());
  };
  const onRemoval = (): void => void use.track(stored.load(true)).then(poll, ignore);
  running.loading = use
    .track(stored.load())
    .catch(ignore)
    .then(() => (running.loading = undefined));
  repeatWork(RED, node, SAVE_MS, () => use.track(stored.load().then(() => stored.save())));
  use.database.archive.onRemoval.add(onRemoval);
  const polling = setInterval(poll, POLL_MS);
  const announcing = setTimeout(() => {
    publish(assistant.announceAll());
  }, ANNOUNCE_AFTER_START_MS);
  signal.addEventListener('abort', () => {
    clearInterval(polling);
    clearTimeout(announcing);
    use.database.archive.onRemoval.delete(onRemoval);
    use.track(stored.release()).catch(ignore);
  });
  return running;
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-hass', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    // New messages, since `action`, `qos` or `responseTopic` of the incoming one would steer mqtt out.
    const publish = (publications: Publication[]): void => {
      if (publications.length > 0) this.send([publications.map((publication) => ({ ...publication }))]);
    };
    const running = prepare(this, () => start(RED, this, config, publish));
    const handle = (input: unknown, topic: unknown): [] => {
      const { assistant } = running();
      const word = Buffer.isBuffer(input) ? input.toString() : input;
      if (isRecord(input)) {
        if (findRejection(input) === undefined) publish(assistant.publish(input));
        showResult(this, input);
      } else if (word === 'online') {
        publish(assistant.announceAll());
        showStatus(this, 'green', 'announced');
      } else if (word !== 'offline' && topic !== assistant.statusTopic) {
        throw new SetupError('bad-input', `Expected a record, or a message from ${assistant.statusTopic}.`);
      }
      return [];
    };
    routeResults(
      RED,
      this,
      config,
      (input, { topic }) => running().loading?.then(() => handle(input, topic)) ?? handle(input, topic),
    );
  });
};
