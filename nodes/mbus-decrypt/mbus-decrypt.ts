import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { MbusDecoder } from '../../lib/meters/mbus-decoder';
import { settingsOf, type MbusOptions, type Settings } from '../../lib/meters/mbus-settings';
import { Neighbourhood } from '../../lib/meters/oms/neighbourhood';
import { OmsReader } from '../../lib/meters/oms/reader';
import { addRoute, addTryIt } from '../common/admin';
import { keysNodeOf } from '../common/keys';
import { Routed } from '../common/outbox';
import { guardedTrial, routeStreams } from '../common/streams';
import { credentialOf, type Config } from '../common/types';

const REPLY_OUTPUT = 2;
/** What the editor has in a password field that the user left as it was. */
const UNCHANGED = '__PWRD__';

export = (RED: NodeAPI): void => {
  const neighbourhoods = new WeakMap<Node, Neighbourhood>();

  function settingsFor(properties: Record<string, unknown>, key?: string, authKey?: string): Settings {
    const { profile, timeZone, keys } = properties;
    const meterIds = properties.meterIds as MbusOptions['meterIds'];
    const options = { key, authKey, meterIds, profile: textOf(profile), timeZone: textOf(timeZone) };
    return settingsOf(options, keysNodeOf(RED, keys)?.decryptionKeys());
  }

  function MbusDecrypt(this: Node<Record<'key' | 'authKey', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, 'dlms', () => {
      const settings = settingsFor(config, credentialOf(this, 'key'), credentialOf(this, 'authKey'));
      const neighbourhood = new Neighbourhood();
      neighbourhoods.set(this, neighbourhood);
      const oms = new OmsReader(settings, neighbourhood);
      return (reply) =>
        new MbusDecoder(
          settings,
          (bytes) => {
            reply(new Routed(REPLY_OUTPUT, bytes));
          },
          oms,
        );
    });
  }

  RED.nodes.registerType('mbus-decrypt', MbusDecrypt, {
    credentials: { key: { type: 'password' }, authKey: { type: 'password' } },
  });

  // It only reads, but what the neighbours have installed is not for everyone who may look at the flows.
  addRoute(
    RED,
    'mbus-decrypt',
    'heard',
    'write',
    ({ id }) => neighbourhoods.get(RED.nodes.getNode(textOf(id)))?.heard ?? [],
  );

  addTryIt(RED, 'mbus-decrypt', (input, panel) => {
    const stored = RED.nodes.getCredentials(textOf(panel.id)) as Partial<Record<string, string>> | undefined;
    const secret = (name: string): string | undefined =>
      panel[name] === UNCHANGED ? stored?.[name] : textOf(panel[name]);
    // A meter-keys node that is not deployed yet has no secrets here.
    const keys = (RED.nodes.getNode(textOf(panel.keys)) as object | null) ? panel.keys : '';
    const settings = settingsFor({ ...panel, keys }, secret('key'), secret('authKey'));
    return guardedTrial(new MbusDecoder(settings, undefined).push(input), panel);
  });
};
