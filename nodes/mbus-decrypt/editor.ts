import { COLORS, registerFlowNode, type EditorNode } from '../common/editor/api';
import {
  field,
  KEYS_DEFAULTS,
  preparePanel,
  STREAM_DEFAULTS,
  textOf,
  timeZoneProperty,
  valueOf,
} from '../common/editor/fields';
import { prepareTryIt } from '../common/editor/try-it';
import { chosenIds, prepareHeardMeters } from '../common/editor/heard';
import { OPERATORS } from './editor/operators';

const UNCHANGED = '__PWRD__';

function prepareOperators(node: EditorNode): void {
  const show = (): void => {
    const [, , settings, note] = OPERATORS.find(([id]) => id === valueOf('operator')) ?? [];
    const text = note && `${node._('mbus.serial', { settings })} ${node._(`mbus.note.${note}`)}`;
    $('#meterproof-serial')
      .text(text ?? '')
      .toggle(text !== undefined);
  };
  field('operator')
    .append(OPERATORS.map(([id, name]) => $('<option>').val(id).text(name)))
    .val(textOf(node.operator))
    .on('change', show);
  show();
}

function checkKeyWhileTyped(node: EditorNode, name: string): void {
  field(name).on('input change', () => {
    const digits = valueOf(name).replace(/(?<![0-9a-f])0x|[\s:\p{Pd}\p{Cf}]/giu, '');
    const isFine = digits === '' || digits === UNCHANGED || /^[0-9a-f]{32}$/i.test(digits);
    const problem = /[^0-9a-f]/i.test(digits)
      ? node._('mbus.keyDigits')
      : node._('mbus.keyLength', { digits: digits.length });
    field(name).toggleClass('input-error', !isFine);
    $(`#meterproof-${name}-problem`).text(isFine ? '' : problem);
  });
}

registerFlowNode('mbus-decrypt', {
  color: COLORS.decoder,
  outputLabels: ['common.accepted', 'common.rejected', 'mbus.reply'],
  defaults: {
    ...STREAM_DEFAULTS,
    ...KEYS_DEFAULTS,
    meterIds: { value: [] },
    operator: { value: '' },
    profile: { value: '' },
    timeZone: timeZoneProperty,
  },
  credentials: { key: { type: 'password' }, authKey: { type: 'password' } },
  oneditprepare() {
    prepareOperators(this);
    prepareHeardMeters(this);
    preparePanel();
    checkKeyWhileTyped(this, 'key');
    checkKeyWhileTyped(this, 'authKey');
    const names = ['key', 'authKey', 'keys', 'profile', 'timeZone', 'minProof'];
    prepareTryIt(this, () => ({ id: this.id, ...Object.fromEntries(names.map((name) => [name, valueOf(name)])) }));
  },
  oneditsave() {
    this.meterIds = chosenIds();
  },
});
