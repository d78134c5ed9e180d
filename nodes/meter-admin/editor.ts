import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { preparePanel, showRowsBy, asText } from '../common/editor/fields';

registerFlowNode('meter-admin', {
  color: COLORS.store,
  outputLabels: ['admin.done'],
  defaults: {
    ...DB_DEFAULTS,
    action: { value: 'backup' },
    path: { value: 'backups/meterproof.sqlite' },
    meterId: { value: '' },
    into: { value: '' },
    from: { value: '' },
    to: { value: '' },
  },
  label() {
    return this._(`admin.label.${asText(this.action) || 'backup'}`);
  },
  oneditprepare() {
    preparePanel();
    showRowsBy('action');
  },
});
