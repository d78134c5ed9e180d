import type { Node, NodeAPI } from 'node-red';
import { isObject } from '../../lib/core/objects';
import { answer } from '../../lib/store/answers';
import { QUESTION_FIELDS, questionOf } from '../../lib/store/question';
import { useDatabase } from '../common/database';
import { routeResults } from '../common/input';
import { Routed } from '../common/outbox';
import { prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-query', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const use = prepare(this, () => useDatabase(RED, this, config));
    routeResults(RED, this, config, async (input) => {
      const { database, calendar } = use();
      // A node's own id is no part of a question, and a record or charge that merely triggers one is none either.
      const own: Record<string, unknown> = { ...config, id: undefined };
      const asked = isObject(input) && !('proof' in input) ? input : {};
      const given = Object.fromEntries(QUESTION_FIELDS.map((name) => [name, asked[name] ?? own[name]]));
      const rows = await use().track(answer(database, questionOf(given, calendar), use()));
      showStatus(this, 'green', `${rows.length} rows`);
      return [new Routed(0, rows)];
    });
  });
};
