import { showRowsBy, asText } from '../common/editor/fields';
import { registerVerifier } from '../common/editor/verifier';

registerVerifier('tps-xml', {
  defaults: { action: { value: 'records' }, allowGaps: { value: false } },
  label() {
    return `tps ${asText(this.action) || 'records'}`;
  },
  oneditprepare() {
    showRowsBy('action');
  },
});
