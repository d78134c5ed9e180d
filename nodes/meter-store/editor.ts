import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { preparePanel } from '../common/editor/fields';

registerFlowNode('meter-store', {
  color: COLORS.store,
  outputLabels: ['store.stored'],
  defaults: DB_DEFAULTS,
  oneditprepare() {
    preparePanel();
  },
});
