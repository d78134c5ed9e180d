import type { Node, NodeAPI } from 'node-red';
import { BsmMeter } from '../../lib/devices/bsm/meter';
import { listSerialPorts } from '../../lib/devices/port';
import { asFlag, requireNumber } from '../../lib/core/settings';
import { addRoute } from '../common/admin';
import { locateStateFolder, useDatabase } from '../common/database';
import type { MeterNode } from '../common/meter';
import { getCloseSignal, codedError, onClose, prepare } from '../common/setup';
import type { Config } from '../common/types';
import { storedClockLog } from '../../lib/store/state/clock-log';

const CLOCK_CHECK_MS = 15 * 60_000;
/** Leaves a simulator or gateway that starts with the flows the time to do so. */
const FIRST_CLOCK_CHECK_MS = 1000;
const LONGEST_TEST_MS = 3000;

function scheduleClockChecks(node: Node, meter: BsmMeter, signal: AbortSignal): void {
  const check = (): void => {
    meter.keepClock(signal).catch((error: unknown) => {
      if (!signal.aborted) node.warn(`The meter's clock could not be checked: ${codedError(error).message}`);
    });
    timer = setTimeout(check, CLOCK_CHECK_MS);
  };
  let timer = setTimeout(check, FIRST_CLOCK_CHECK_MS);
  signal.addEventListener('abort', () => {
    clearTimeout(timer);
  });
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('bsm-meter', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const signal = getCloseSignal(this);
    const offered: Omit<MeterNode, keyof Node> = {
      meter: prepare(this, () => {
        const report = (error: unknown): void => {
          if (!signal.aborted) this.error(`A restart will forget when the clock was set: ${codedError(error).message}`);
        };
        const queue = asFlag(config.keepClock) ? useDatabase(RED, this, config).database.queue : undefined;
        const meter = new BsmMeter(config, queue && storedClockLog(queue, locateStateFolder(RED), report));
        if (meter.keepsClock) scheduleClockChecks(this, meter, signal);
        onClose(this, () => meter.close());
        return meter;
      }),
    };
    Object.assign(this, offered);
  });

  addRoute(RED, 'bsm-meter', 'ports', 'read', listSerialPorts);
  addRoute(RED, 'bsm-meter', 'test', 'write', async (panel) => {
    const timeout = Math.min(LONGEST_TEST_MS, requireNumber('timeout', panel.timeout, LONGEST_TEST_MS, [10, 120_000]));
    const meter = new BsmMeter({ ...panel, timeout });
    try {
      return await meter.info(new AbortController().signal);
    } finally {
      await meter.close();
    }
  });
};
