// Snapshots that come as named points. They are put back into registers, so that one reader serves every form.
import { toBytes } from '../../../core/bytes';
import { DataError } from '../../../core/findings';
import { latin1Alternative } from '../../../core/text';
import { isClaim, type Parsed } from '../../../trust/claim';
import { chooseKey, type VerifyOptions } from '../../../trust/key-choice';
import { BLOB_REGISTERS, SIGNATURE_AT, SNAPSHOT, SNAPSHOT_REGISTERS, writePoint } from './registers';

export type Encode = (text: string) => Buffer;

const asUtf8: Encode = (text) => Buffer.from(text);
const asLatin1: Encode = (text) => latin1Alternative(text) ?? Buffer.from(text);
export const ENCODINGS = [asUtf8, asLatin1];

export function malformed(what: string): DataError {
  return new DataError('bsm-malformed', `The snapshot cannot be read: ${what}.`);
}

export function encodeRegisters(points: Record<string, unknown>, signature: unknown, encode: Encode): Buffer {
  const signatureBytes = toBytes(signature);
  if (signatureBytes.length > 2 * BLOB_REGISTERS) throw malformed('its signature is too long');
  const values: typeof points = { ...points, St: points.St ?? 0, NSig: BLOB_REGISTERS, BSig: signatureBytes.length };
  const registers = Buffer.alloc(2 * SNAPSHOT_REGISTERS);
  for (const [name, point] of Object.entries(SNAPSHOT)) {
    const value = values[name] ?? (name.startsWith('Meta') ? '' : undefined);
    // A zero at the end of a text would vanish into the padding, and so go unsigned.
    const content = typeof value === 'string' && !value.endsWith('\0') ? encode(value) : value;
    if (!writePoint(registers, point, content)) throw malformed(`${name} is missing or does not fit its register`);
  }
  registers.set(signatureBytes, 2 * SIGNATURE_AT);
  return registers;
}

/** The meter signs bytes, and a text does not say which: UTF-8 is tried first, then Latin-1. */
export function inSignedEncoding(parse: (encode: Encode) => Parsed, options: VerifyOptions): Parsed {
  const texts: string[] = [];
  const attempt = (encode: Encode): Parsed | DataError => {
    try {
      return parse(encode);
    } catch (error) {
      if (error instanceof DataError) return error;
      throw error;
    }
  };
  const holds = (result: Parsed | DataError): boolean =>
    !(result instanceof DataError) &&
    isClaim(result) &&
    chooseKey(result, options).candidates.some((key) => result.verifier.holds(key));
  let result = attempt((text) => (texts.push(text), asUtf8(text)));
  if (texts.some(latin1Alternative) && !holds(result)) {
    const latin1 = attempt(asLatin1);
    if (holds(latin1) || result instanceof DataError) result = latin1;
  }
  if (result instanceof DataError) throw result;
  return result;
}
