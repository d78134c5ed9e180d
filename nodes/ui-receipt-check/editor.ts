import { KEYS_DEFAULTS } from '../common/editor/fields';
import { registerWidget } from '../common/editor/widget';

registerWidget('ui-receipt-check', { ...KEYS_DEFAULTS, minProof: { value: 'signature' }, allowGaps: { value: false } });
