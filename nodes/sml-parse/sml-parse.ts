import type { Node, NodeAPI } from 'node-red';
import { prepareDecoder } from '../../lib/meters/decoder';
import { parseSettings } from '../../lib/meters/settings';
import { addTryIt } from '../common/admin';
import { routeStreams, tryPaste } from '../common/streams';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  const prepare = () => prepareDecoder('sml-parse', parseSettings({}));

  RED.nodes.registerType('sml-parse', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, prepare);
  });

  addTryIt(RED, 'sml-parse', (input, panel) => tryPaste(prepare(), input, panel));
};
