import type { Node, NodeAPI } from 'node-red';
import { asText } from '../../lib/core/settings';
import { prepareDecoder, type DecoderFactory } from '../../lib/meters/decoder';
import { parseSettings } from '../../lib/meters/settings';
import { addTryIt } from '../common/admin';
import { routeStreams, tryPaste } from '../common/streams';
import type { Config } from '../common/types';

function prepare({ timeZone }: Record<string, unknown>): DecoderFactory {
  return prepareDecoder('iec-parse', parseSettings({ timeZone: asText(timeZone) }));
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('iec-parse', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, () => prepare(config));
  });

  addTryIt(RED, 'iec-parse', (input, panel) => tryPaste(prepare(panel), input, panel));
};
