import type { Node, NodeAPI } from 'node-red';
import { SNAPSHOT_KINDS, switchesLoad } from '../../lib/receipts/formats/bsm/kinds';
import { SetupError } from '../../lib/core/findings';
import { requireChoice, asFlag, asText } from '../../lib/core/settings';
import { routeResults, type Handler } from '../common/input';
import type { MeterNode } from '../common/meter';
import { getCloseSignal, prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config, Message } from '../common/types';

const ACTIONS = ['take', 'read', 'live', 'info', 'set-clock'] as const;

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('bsm-snapshot', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const signal = getCloseSignal(this);
    const settings = prepare(this, () => {
      const meterNode = RED.nodes.getNode(asText(config.meter)) as MeterNode | null;
      if (meterNode?.type !== 'bsm-meter') throw new SetupError('bad-setting', 'No meter is chosen. Pick or add one.');
      return {
        meter: meterNode.meter(),
        action: requireChoice('action', config.action, ACTIONS),
        kind: requireChoice('kind', config.kind, SNAPSHOT_KINDS),
      };
    });

    const perform = (msg: Message): Promise<object> => {
      const { meter, ...defaults } = settings();
      const action = requireChoice('msg.action', msg.action, ACTIONS, defaults.action);
      const kind = requireChoice('msg.kind', msg.kind, SNAPSHOT_KINDS, defaults.kind);
      if (action === 'take' && switchesLoad(kind) && !asFlag(config.allowSwitching)) {
        throw new SetupError(
          'switching-not-allowed',
          `A ${kind} snapshot switches the load. Set allowSwitching to permit it.`,
        );
      }
      showStatus(this, 'blue', action === 'take' ? kind : action, 'ring');
      if (action === 'take') return meter.take(kind, msg.meta, signal);
      if (action === 'read') return meter.read(kind, signal);
      return action === 'set-clock' ? meter.setClock(signal) : meter[action](signal);
    };
    const handle: Handler = async (_, msg) => {
      const result = await perform(msg);
      // mqtt out would take it for a command of its own, and publish nothing. After an error it stays, for a retry.
      delete msg.action;
      return [result];
    };
    routeResults(RED, this, config, handle, { hasOwnQueue: true });
  });
};
