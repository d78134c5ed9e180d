import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { Turns } from '../../lib/core/turns';
import { collectStatements } from '../../lib/outputs/statements/collect';
import { nameFile, writeFile } from '../../lib/outputs/statements/file';
import { readOrder, ORDER_FIELDS } from '../../lib/outputs/statements/order';
import { useDatabase } from '../common/database';
import { pickFields, routeResults } from '../common/input';
import { Routed } from '../common/messages';
import { getCloseSignal, prepare } from '../common/setup';
import { showStatus } from '../common/status';
import { findTariff } from '../common/tariff';
import type { Config } from '../common/types';

/** The statements for one message, and why others were not issued. */
type Results = Routed[] & { refusal?: SetupError };

function joinRefusals([first, ...others]: SetupError[]): SetupError | undefined {
  if (!first || others.length === 0) return first;
  return new SetupError(first.code, `${first.message} In all, ${others.length + 1} statements were not issued.`);
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-statement', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const settings = prepare(this, () => ({ tariff: findTariff(RED, config), use: useDatabase(RED, this, config) }));
    const signal = getCloseSignal(this);

    const state = async (input: unknown): Promise<Results> => {
      const { tariff, use } = settings();
      const given = pickFields(ORDER_FIELDS, input, config);
      const { form, language, issue, ...request } = readOrder(given, use.calendar);
      const options = { issue, withReceipts: form === 'zip', signal };
      const collected = await use.track(collectStatements(use.database, use, { ...request, tariff }, options));
      const results: Results = [];
      const turns = new Turns(signal);
      for (const one of collected.filter(({ refusal }) => !refusal)) {
        const { content, filename } =
          form === 'json'
            ? { content: one.statement, filename: nameFile(one.statement, form) }
            : writeFile(one, form, language);
        results.push(new Routed(0, content, { filename }));
        if (turns.isDue) await turns.pass();
      }
      results.refusal = joinRefusals(collected.flatMap(({ refusal }) => refusal ?? []));
      if (results.refusal && results.length === 0) throw results.refusal;
      showStatus(this, 'green', `${request.month}: ${results.length}`);
      return results;
    };

    // One person's missing price must not hold back the others, so the message fails after theirs are sent.
    routeResults(RED, this, config, state, {
      onSent(results) {
        const { refusal } = results as Results;
        if (refusal) throw refusal;
      },
    });
  });
};
