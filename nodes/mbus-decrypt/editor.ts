import { COLORS, registerFlowNode, type EditorNode } from '../common/editor/api';
import {
  DECRYPTION_CREDENTIALS,
  DECRYPTION_DEFAULTS,
  decryptionSettings,
  prepareDecryption,
} from '../common/editor/decryption';
import { field, preparePanel, asText, readField } from '../common/editor/fields';
import { chosenIds } from '../common/editor/heard';
import { prepareTryIt } from '../common/editor/try-it';
import { OPERATORS } from './editor/operators';

function prepareOperators(node: EditorNode): void {
  const show = (): void => {
    const [, , settings, note] = OPERATORS.find(([id]) => id === readField('operator')) ?? [];
    const text = note && `${node._('mbus.serial', { settings })} ${node._(`mbus.note.${note}`)}`;
    $('#meterproof-serial')
      .text(text ?? '')
      .toggle(text !== undefined);
  };
  field('operator')
    .append(OPERATORS.map(([id, name]) => $('<option>').val(id).text(name)))
    .val(asText(node.operator))
    .on('change', show);
  show();
}

registerFlowNode('mbus-decrypt', {
  color: COLORS.decoder,
  outputLabels: ['common.accepted', 'common.rejected', 'mbus.reply'],
  defaults: { ...DECRYPTION_DEFAULTS, operator: { value: '' } },
  credentials: DECRYPTION_CREDENTIALS,
  oneditprepare() {
    prepareOperators(this);
    prepareDecryption(this);
    preparePanel();
    prepareTryIt(this, () => decryptionSettings(this));
  },
  oneditsave() {
    this.meterIds = chosenIds();
  },
});
