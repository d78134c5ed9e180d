import { SetupError } from '../core/findings';
import { isBlank } from '../core/objects';
import { parseSecretKey, type DecryptionKeys } from '../crypto/secret-key';
import { parseRows } from './list-rows';

const compact = (written: string): string => written.replace(/[\s:-]/g, '').toUpperCase();

/**
 * An M-Bus id as records have it, from its eight digits or the whole nameplate number, such as 1 ESY 11 6123 4567.
 * Spreadsheets and rtl_433 drop leading zeros.
 */
export function parseMbusId(written: string): string | undefined {
  const match = /^(?:([0-9A-F]{1,8})|[0-9A-F][A-Z]{3}[0-9A-F]{2}(\d{8}))$/.exec(compact(written));
  return (match?.[1] ?? match?.[2])?.padStart(8, '0');
}

/** Lines of system title or M-Bus id, key, and perhaps authentication key. An error names only the line: any cell may be a secret. */
export function parseDecryptionKeys(text: string): Map<string, DecryptionKeys> {
  return new Map(
    parseRows(text).rows.map(([written = '', key, authKey], index) => {
      const meter = /^[0-9A-F]{16}$/.exec(compact(written))?.[0] ?? parseMbusId(written);
      const where = `in line ${index + 1} of the decryption keys`;
      if (meter === undefined || isBlank(key)) {
        throw new SetupError(
          'bad-key',
          `A system title of 16 hex digits or a meter id of 8, and then a key, were expected ${where}.`,
        );
      }
      return [
        meter,
        { key: parseSecretKey(key, `key ${where}`), authKey: parseSecretKey(authKey, `authentication key ${where}`) },
      ];
    }),
  );
}
