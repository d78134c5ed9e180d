import type { Node, NodeAPI } from 'node-red';
import { ACTION_FIELDS, runAction } from '../../lib/store/admin/actions';
import { useDatabase } from '../common/database';
import { pickFields, routeResults } from '../common/input';
import { Routed } from '../common/messages';
import { getCloseSignal, prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config } from '../common/types';

const PROGRESS_EVERY_MS = 500;

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-admin', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const use = prepare(this, () => useDatabase(RED, this, config));
    routeResults(RED, this, config, async (input) => {
      const { database, calendar } = use();
      const given = pickFields(ACTION_FIELDS, input, config);
      const timer = setInterval(() => {
        const { progress } = database;
        if (progress?.total)
          showStatus(this, 'blue', `${progress.task} ${Math.floor((100 * progress.done) / progress.total)} %`);
      }, PROGRESS_EVERY_MS);
      try {
        const context = { database, calendar, userDir: RED.settings.userDir, signal: getCloseSignal(this) };
        const answer = await use().track(runAction(given, context));
        showStatus(this, 'green', 'done');
        return [new Routed(0, answer)];
      } finally {
        clearInterval(timer);
      }
    });
  });
};
