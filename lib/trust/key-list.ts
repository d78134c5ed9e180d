// Key lists as people paste them from a spreadsheet: one meter a line.
import { SetupError } from '../core/findings';
import { isArray, isBlank, isObject } from '../core/objects';
import { textOf } from '../core/settings';
import type { KeyEntry, KeyPolicy, KeyStoreOptions } from './key-store';
import { parseSecretKey, type DecryptionKeys } from '../crypto/secret-key';

/**
 * Cells are split by comma, semicolon or tab, else by spaces. A first line without a digit is a heading. A bar ends a
 * line too, since a credential field holds no line breaks.
 */
function rowsOf(text: string): string[][] {
  const lines = text.split(/[\r\n|]+/).map((line) => line.trim());
  const rows = lines
    .filter((line) => /\w/.test(line) && !line.startsWith('#'))
    .map((line) =>
      line.split(/[,;\t]/.test(line) ? /[,;\t]/ : / +/).map((cell) => cell.trim().replace(/^"(.*)"$/, '$1')),
    );
  return /\d/.test(rows[0]?.join('') ?? '') ? rows : rows.slice(1);
}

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

/** Lines of system title, key, and perhaps authentication key. An error names only the line: any cell may be a secret. */
export function parseDecryptionKeys(text: string): Map<string, DecryptionKeys> {
  return new Map(
    rowsOf(text).map(([written = '', key, authKey], index) => {
      const systemTitle = written.replace(/[\s:-]/g, '').toUpperCase();
      const where = `in line ${index + 1} of the decryption keys`;
      if (!/^[0-9A-F]{16}$/.test(systemTitle) || isBlank(key)) {
        throw new SetupError('bad-key', `A system title of 16 hex digits and then a key were expected ${where}.`);
      }
      return [
        systemTitle,
        { key: parseSecretKey(key, `key ${where}`), authKey: parseSecretKey(authKey, `authentication key ${where}`) },
      ];
    }),
  );
}
