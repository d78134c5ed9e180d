import { COLORS, registerFlowNode } from '../common/editor/api';
import { preparePanel, STREAM_DEFAULTS, timeZoneProperty, readField } from '../common/editor/fields';
import { prepareTryIt } from '../common/editor/try-it';

registerFlowNode('iec-parse', {
  color: COLORS.decoder,
  outputLabels: ['common.accepted', 'common.rejected'],
  defaults: { ...STREAM_DEFAULTS, timeZone: timeZoneProperty },
  oneditprepare() {
    preparePanel();
    $('#meterproof-try-input').attr('placeholder', this._('iec.paste'));
    prepareTryIt(this, () => ({ timeZone: readField('timeZone'), minProof: readField('minProof') }));
  },
});
