import { COLORS, registerFlowNode } from '../common/editor/api';
import { field, numberProperty, preparePanel, textOf, VERIFY_DEFAULTS } from '../common/editor/fields';

declare const RED: { settings: { context?: { stores?: string[] } } };

registerFlowNode('charge-verify', {
  color: COLORS.verifier,
  outputLabels: ['charge.billable', 'charge.notBillable'],
  defaults: {
    ...VERIFY_DEFAULTS,
    allowGaps: { value: false },
    timeoutHours: numberProperty(48, 1e-6, 24 * 366),
    store: { value: '' },
  },
  oneditprepare() {
    const stores = new Set([...(RED.settings.context?.stores ?? []), textOf(this.store)].filter(Boolean));
    field('store')
      .append([...stores].map((store) => $('<option>').val(store).text(store)))
      .val(textOf(this.store));
    preparePanel();
  },
});
