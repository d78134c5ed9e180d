import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { textOf } from '../../lib/core/settings';
import { HomeAssistant, type Publication } from '../../lib/outputs/home-assistant';
import { isRecord, rejectionOf } from '../../lib/store/charges/handed';
import { databaseSettingsOf } from '../common/database';
import { routeResults } from '../common/input';
import { prepare } from '../common/setup';
import { showResult, showStatus } from '../common/status';
import type { Config } from '../common/types';

const LOOK_FOR_SILENCE_MS = 5000;

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-hass', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    // New messages, since `action`, `qos` or `responseTopic` of the incoming one would steer mqtt out.
    const publish = (publications: Publication[]): void => {
      if (publications.length > 0) this.send([publications.map((publication) => ({ ...publication }))]);
    };
    const home = prepare(this, () => {
      const prefix = textOf(config.prefix).replace(/\/+$/, '') || 'homeassistant';
      if (/[#+]/.test(prefix)) throw new SetupError('bad-setting', 'prefix may hold no wildcard.');
      const assistant = new HomeAssistant(prefix, databaseSettingsOf(RED, config.db).view.nameOf);
      const timer = setInterval(() => {
        publish(assistant.silenced());
      }, LOOK_FOR_SILENCE_MS);
      this.on('close', () => {
        clearInterval(timer);
      });
      return assistant;
    });
    routeResults(RED, this, config, (input, { topic }) => {
      const word = Buffer.isBuffer(input) ? input.toString() : input;
      if (isRecord(input)) {
        if (rejectionOf(input) === undefined) publish(home().publish(input));
        showResult(this, input);
      } else if (word === 'online') {
        publish(home().announceAll());
        showStatus(this, 'green', 'announced');
      } else if (word !== 'offline' && topic !== home().statusTopic) {
        throw new SetupError('bad-input', `Expected a record, or a message from ${home().statusTopic}.`);
      }
      return [];
    });
  });
};
