import type { Node, NodeAPI } from 'node-red';
import type { Finding } from '../../lib/core/findings';
import { answer } from '../../lib/store/answers';
import { explainEmptyAnswer } from '../../lib/store/empty-answer';
import { QUESTION_FIELDS, readQuestion } from '../../lib/store/question';
import { useDatabase } from '../common/database';
import { pickFields, routeResults } from '../common/input';
import { Routed } from '../common/messages';
import { prepare } from '../common/setup';
import { showStatus } from '../common/status';
import { findTariff } from '../common/tariff';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-query', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const use = prepare(this, () => ({ tariff: findTariff(RED, config), ...useDatabase(RED, this, config) }));
    let lastCode: string | undefined;

    /** A question that is asked every few seconds warns once, and one that merely finds nothing does not. */
    const report = (count: number, whyEmpty: Finding | undefined): void => {
      const mistake = whyEmpty?.code === 'nothing-stored' ? undefined : whyEmpty;
      if (mistake && mistake.code !== lastCode) this.warn(mistake.message);
      lastCode = mistake?.code;
      if (whyEmpty) showStatus(this, 'yellow', whyEmpty.code, 'ring');
      else showStatus(this, 'green', `${count} rows`);
    };

    routeResults(RED, this, config, (input, msg) => {
      const opened = use();
      // A node's own id is no part of a question.
      const given = pickFields(QUESTION_FIELDS, input, { ...config, id: undefined });
      const question = readQuestion(given, opened.calendar);
      const respond = async (): Promise<Routed[]> => {
        const rows = await answer(opened.database, question, opened, opened.tariff);
        const whyEmpty = rows.length > 0 ? undefined : await explainEmptyAnswer(opened.database, question, opened);
        if (whyEmpty) msg.whyEmpty = whyEmpty;
        else delete msg.whyEmpty;
        report(rows.length, whyEmpty);
        return [new Routed(0, rows)];
      };
      return opened.track(respond());
    });
  });
};
