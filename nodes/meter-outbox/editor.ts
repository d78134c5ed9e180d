import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { numberProperty, preparePanel } from '../common/editor/fields';

registerFlowNode('meter-outbox', {
  color: COLORS.store,
  outputLabels: ['outbox.messages', 'outbox.backlog'],
  defaults: { ...DB_DEFAULTS, replyTopic: { value: '' }, repeatSeconds: numberProperty(10, 1, 86_400) },
  oneditprepare() {
    preparePanel();
  },
});
