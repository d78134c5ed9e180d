import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import { optionalTimeZone } from '../../lib/core/time-zone';
import { IecDecoder } from '../../lib/meters/iec/framer';
import { addTryIt } from '../common/admin';
import { guardedTrial, routeStreams } from '../common/streams';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('iec-parse', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    routeStreams(RED, this, config, 'iec', () => {
      const zone = optionalTimeZone(textOf(config.timeZone));
      return () => new IecDecoder(zone);
    });
  });

  // A paste has lost its last line end, without which a bare ! is not yet the end.
  addTryIt(RED, 'iec-parse', (input, panel) =>
    guardedTrial(new IecDecoder(optionalTimeZone(textOf(panel.timeZone))).push(`${input}\n`), panel),
  );
};
