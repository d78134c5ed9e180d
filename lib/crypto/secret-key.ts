import { asBinary } from '../core/bytes';
import { SetupError } from '../core/findings';
import { isBlank } from '../core/objects';

const AES_128_BYTES = 16;

export interface DecryptionKeys {
  key?: Buffer;
  authKey?: Buffer;
}

/** An AES-128 key as grid operators print it; undefined if none is given. An error never repeats any part of it. */
export function parseSecretKey(input: unknown, label: string): Buffer | undefined {
  if (isBlank(input)) return undefined;
  const written = typeof input === 'string' ? input : asBinary(input)?.toString('hex');
  const digits = written?.replace(/(?<![0-9a-f])0x|[\s:\p{Pd}\p{Cf}]/giu, '');
  if (digits === undefined || /[^0-9a-f]/i.test(digits)) {
    throw new SetupError('bad-key', `The ${label} may hold only 0-9 and A-F. Look for a letter O in place of a zero.`);
  }
  if (digits.length !== 2 * AES_128_BYTES) {
    throw new SetupError('bad-key', `The ${label} has ${digits.length} hex digits, but its length must be 32.`);
  }
  return Buffer.from(digits, 'hex');
}
