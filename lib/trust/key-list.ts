// Key lists as people paste them from a spreadsheet: one meter a line.
import { SetupError } from '../core/findings';
import { isArray, isBlank, isObject } from '../core/objects';
import { textOf } from '../core/settings';
import type { KeyEntry, KeyPolicy, KeyStoreOptions } from './key-store';
import { rowsOf } from './list-rows';

/** Lines of meter id and public key. */
export function parseKeyList(text: string): KeyEntry[] {
  // A key that is split by spaces may itself be written in groups.
  const isGroup = (cell: string): boolean => /^[0-9a-f]{2,8}$/i.test(cell);
  return rowsOf(text).map(([meterId = '', ...rest]) => ({
    meterId,
    publicKey: rest.every(isGroup) ? rest.join('') : (rest[0] ?? ''),
  }));
}

/** From a meter-keys node's properties. The key store checks them. */
export function keyStoreOptionsOf({ entries, list, policy }: Record<string, unknown>): KeyStoreOptions {
  if (!isBlank(entries) && !isArray(entries)) throw new SetupError('bad-setting', 'entries must be an array.');
  const isFilled = (entry: unknown): boolean =>
    !isObject(entry) || !isBlank(entry.meterId) || !isBlank(entry.publicKey);
  return {
    entries: [...((isArray(entries) ? entries.filter(isFilled) : []) as KeyEntry[]), ...parseKeyList(textOf(list))],
    policy: isBlank(policy) ? undefined : (policy as KeyPolicy),
  };
}
