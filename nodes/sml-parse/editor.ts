import { COLORS, registerFlowNode } from '../common/editor/api';
import { preparePanel, STREAM_DEFAULTS, readField } from '../common/editor/fields';
import { prepareTryIt } from '../common/editor/try-it';

registerFlowNode('sml-parse', {
  color: COLORS.decoder,
  outputLabels: ['common.accepted', 'common.rejected'],
  defaults: STREAM_DEFAULTS,
  oneditprepare() {
    preparePanel();
    prepareTryIt(this, () => ({ minProof: readField('minProof') }));
  },
});
