import { SetupError } from '../core/findings';
import { isBlank } from '../core/objects';
import { parseSecretKey, type DecryptionKeys } from '../crypto/secret-key';
import { rowsOf } from './list-rows';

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
