import type { Node, NodeAPI } from 'node-red';
import { prepareDecoder } from '../../lib/meters/decoder';
import { addTryIt } from '../common/admin';
import { addHeardRoute, readNodeSettings, readPanelSettings } from '../common/decryption';
import { routeStreams, tryPaste } from '../common/streams';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  function MbusDecrypt(this: Node<Record<'key' | 'authKey', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, () => prepareDecoder('mbus-decrypt', readNodeSettings(RED, this, config)));
  }

  RED.nodes.registerType('mbus-decrypt', MbusDecrypt);
  addHeardRoute(RED, 'mbus-decrypt');
  addTryIt(RED, 'mbus-decrypt', (input, panel) =>
    tryPaste(prepareDecoder('mbus-decrypt', readPanelSettings(RED, panel)), input, panel),
  );
};
