import { COLORS, registerFlowNode } from '../common/editor/api';
import { field, preparePanel, showRowsBy, asText, readField } from '../common/editor/fields';

registerFlowNode('bsm-snapshot', {
  color: COLORS.source,
  outputLabels: ['snapshot.output'],
  defaults: {
    meter: { value: '', type: 'bsm-meter', required: true },
    action: { value: 'take' },
    kind: { value: 'current' },
    allowSwitching: { value: false },
  },
  label() {
    const action = asText(this.action) || 'take';
    return `bsm ${action === 'take' ? asText(this.kind) || 'current' : action}`;
  },
  oneditprepare() {
    preparePanel();
    showRowsBy('action');
    const warn = (): void => {
      const isAllowed = field('allowSwitching').is(':checked');
      const switches = readField('action') === 'take' && readField('kind').startsWith('turn');
      $('#meterproof-switching').toggle(isAllowed || switches);
      field('allowSwitching')
        .parent()
        .toggleClass('meterproof-bad', switches && !isAllowed);
    };
    for (const name of ['allowSwitching', 'action', 'kind']) field(name).on('change', warn);
    warn();
  },
});
