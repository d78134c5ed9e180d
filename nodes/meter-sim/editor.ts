import { COLORS, registerFlowNode } from '../common/editor/api';
import { field, numberProperty, preparePanel, showRowsBy, asText } from '../common/editor/fields';

registerFlowNode('meter-sim', {
  color: COLORS.source,
  outputLabels: ['sim.output'],
  defaults: {
    kind: { value: 'sml' },
    mode: { value: 'standard' },
    profile: { value: '' },
    interval: numberProperty(5, 0, 86_400),
    serial: numberProperty(1, 1, 99_999_999),
    transport: { value: 'tcp' },
    port: numberProperty(5020, 1, 65535),
    path: { value: '' },
    unitId: numberProperty(42, 1, 247),
    firmware: { value: '1.9' },
  },
  credentials: { key: { type: 'password' } },
  label() {
    return `sim ${asText(this.kind) || 'sml'}`;
  },
  oneditprepare() {
    field('mode').val(asText(this.mode) || 'standard');
    field('profile').val(asText(this.profile));
    preparePanel();
    showRowsBy('kind');
    showRowsBy('transport');
  },
});
