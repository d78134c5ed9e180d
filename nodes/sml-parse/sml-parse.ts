import type { Node, NodeAPI } from 'node-red';
import { createSmlDecoder } from '../../lib/meters/sml/framer';
import { addTryIt } from '../common/admin';
import { guardedTrial, routeStreams } from '../common/streams';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('sml-parse', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, 'sml', () => createSmlDecoder);
  });

  addTryIt(RED, 'sml-parse', (input, panel) => guardedTrial(createSmlDecoder().push(input), panel));
};
