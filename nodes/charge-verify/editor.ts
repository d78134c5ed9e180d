import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { numberProperty, preparePanel, VERIFY_DEFAULTS } from '../common/editor/fields';

registerFlowNode('charge-verify', {
  color: COLORS.verifier,
  outputLabels: ['charge.billable', 'charge.notBillable'],
  defaults: {
    ...VERIFY_DEFAULTS,
    ...DB_DEFAULTS,
    allowGaps: { value: false },
    timeoutHours: numberProperty(48, 1e-6, 24 * 366),
    // The context store from which a ledger of format version 1 is taken over.
    store: { value: '' },
  },
  oneditprepare() {
    preparePanel();
  },
});
