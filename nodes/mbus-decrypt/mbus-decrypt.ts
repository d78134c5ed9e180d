import type { Node, NodeAPI } from 'node-red';
import { MbusDecoder } from '../../lib/meters/mbus/framer';
import { addTryIt } from '../common/admin';
import { addHeardRoute, CREDENTIALS, decodingOf, trialDecodingOf } from '../common/decryption';
import { Routed } from '../common/outbox';
import { guardedTrial, routeStreams } from '../common/streams';
import type { Config } from '../common/types';

const REPLY_OUTPUT = 2;

export = (RED: NodeAPI): void => {
  function MbusDecrypt(this: Node<Record<'key' | 'authKey', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, 'dlms', () => {
      const { settings, oms } = decodingOf(RED, this, config);
      return (reply) => {
        const onReply = (bytes: Uint8Array): void => {
          reply(new Routed(REPLY_OUTPUT, bytes));
        };
        return new MbusDecoder(settings, onReply, oms);
      };
    });
  }

  RED.nodes.registerType('mbus-decrypt', MbusDecrypt, CREDENTIALS);
  addHeardRoute(RED, 'mbus-decrypt');
  addTryIt(RED, 'mbus-decrypt', (input, panel) =>
    guardedTrial(new MbusDecoder(trialDecodingOf(RED, panel).settings, undefined).push(input), panel),
  );
};
