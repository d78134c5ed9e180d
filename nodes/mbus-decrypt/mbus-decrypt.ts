import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { MbusDecoder } from '../../lib/meters/mbus-decoder';
import { settingsOf, type Settings } from '../../lib/meters/mbus-settings';
import { addTryIt } from '../common/admin';
import { keysNodeOf } from '../common/keys';
import { Routed } from '../common/outbox';
import { routeStreams } from '../common/streams';
import { credentialOf, type Config } from '../common/types';

const REPLY_OUTPUT = 2;
/** What the editor has in a password field that the user left as it was. */
const UNCHANGED = '__PWRD__';

export = (RED: NodeAPI): void => {
  function settingsFor({ profile, timeZone, keys }: Record<string, unknown>, key?: string, authKey?: string): Settings {
    const options = { key, authKey, profile: textOf(profile), timeZone: textOf(timeZone) };
    return settingsOf(options, keysNodeOf(RED, keys)?.decryptionKeys());
  }

  function MbusDecrypt(this: Node<Record<'key' | 'authKey', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, 'dlms', () => {
      const settings = settingsFor(config, credentialOf(this, 'key'), credentialOf(this, 'authKey'));
      return (reply) =>
        new MbusDecoder(settings, (bytes) => {
          reply(new Routed(REPLY_OUTPUT, bytes));
        });
    });
  }

  RED.nodes.registerType('mbus-decrypt', MbusDecrypt, {
    credentials: { key: { type: 'password' }, authKey: { type: 'password' } },
  });

  addTryIt(RED, 'mbus-decrypt', (input, panel) => {
    const stored = RED.nodes.getCredentials(textOf(panel.id)) as Partial<Record<string, string>> | undefined;
    const secret = (name: string): string | undefined =>
      panel[name] === UNCHANGED ? stored?.[name] : textOf(panel[name]);
    // A meter-keys node that is not deployed yet has no secrets here.
    const keys = (RED.nodes.getNode(textOf(panel.keys)) as object | null) ? panel.keys : '';
    return new MbusDecoder(settingsFor({ ...panel, keys }, secret('key'), secret('authKey')), undefined).push(input);
  });
};
