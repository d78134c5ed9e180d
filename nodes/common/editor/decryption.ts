// The part of a panel that says how DLMS and M-Bus telegrams are opened.
import type { Definition, EditorNode } from './api';
import { field, isVariable, KEYS_DEFAULTS, STREAM_DEFAULTS, timeZoneProperty, readField } from './fields';
import { prepareHeardMeters } from './heard';

const UNCHANGED = '__PWRD__';

export const DECRYPTION_DEFAULTS = {
  ...STREAM_DEFAULTS,
  ...KEYS_DEFAULTS,
  meterIds: { value: [] },
  profile: { value: '' },
  timeZone: timeZoneProperty,
};
export const DECRYPTION_CREDENTIALS: Definition['credentials'] = {
  key: { type: 'password' },
  authKey: { type: 'password' },
};

function checkKeyWhileTyped(node: EditorNode, name: string): void {
  field(name).on('input change', () => {
    const digits = readField(name).replace(/(?<![0-9a-f])0x|[\s:\p{Pd}\p{Cf}]/giu, '');
    const isFine =
      digits === '' || digits === UNCHANGED || isVariable(readField(name)) || /^[0-9a-f]{32}$/i.test(digits);
    const problem = /[^0-9a-f]/i.test(digits)
      ? node._('common.mbus.keyDigits')
      : node._('common.mbus.keyLength', { digits: digits.length });
    field(name).toggleClass('input-error', !isFine);
    $(`#meterproof-${name}-problem`).text(isFine ? '' : problem);
  });
}

export function prepareDecryption(node: EditorNode): void {
  prepareHeardMeters(node);
  checkKeyWhileTyped(node, 'key');
  checkKeyWhileTyped(node, 'authKey');
}

/** As the open panel has them, with the fields named in `more`. */
export function decryptionSettings({ id }: EditorNode, more: string[] = []): Record<string, unknown> {
  const names = ['key', 'authKey', 'keys', 'profile', 'timeZone', 'minProof', ...more];
  return { id, ...Object.fromEntries(names.map((name) => [name, readField(name)])) };
}
