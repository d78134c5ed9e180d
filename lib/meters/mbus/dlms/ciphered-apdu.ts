// General-glo-ciphering: DB 08 | system title (8) | length | security byte | counter (4) | ciphertext | [tag (12)]
import { Buffer } from 'node:buffer';
import { readInteger } from '../../../core/bytes';
import { DataError } from '../../../core/findings';
import { decryptGcm, decryptUnauthenticated, GCM_TAG_BYTES } from '../../../crypto/aes';
import type { DecryptionKeys } from '../../../crypto/secret-key';
import { AxdrReader, malformed } from './axdr';
import { looksLikeDsmr } from '../../iec/checks';
import { readHeader } from './notification';

export const CIPHERED = 0xdb;
export const TITLE_END = 10;
const SECURITY = { tagged: 0x10, encrypted: 0x20, compressed: 0x80, suite: 0x0f } as const;

export interface CipheredApdu {
  systemTitle: string;
  securityByte: number;
  frameCounter: number;
  nonce: Buffer;
  ciphertext: Buffer;
  tag: Buffer | null;
}

export function missingKey(): DataError {
  return new DataError(
    'missing-key',
    "The telegram is encrypted, and no key is set for this meter. Enter the grid operator's key in the node.",
  );
}

export function wrongKey(): DataError {
  return new DataError(
    'wrong-key',
    "The telegram does not decrypt to anything meaningful: the key is not this meter's. Check it against the grid " +
      "operator's letter. If other telegrams do decrypt, this one was damaged.",
  );
}

export function missingSegment(): DataError {
  const message = 'A segment of the telegram is missing, so it was dropped. If this recurs, check the wiring.';
  return new DataError('missing-segment', message);
}

export function readCipheredApdu(apdu: Buffer): CipheredApdu {
  if (apdu[1] !== 8) throw malformed('its system title does not have 8 bytes');
  const reader = new AxdrReader(apdu, TITLE_END);
  const length = reader.length();
  const { at } = reader;
  if (at + length > apdu.length) throw missingSegment();
  const securityByte = apdu[at] ?? 0;
  const end = apdu.length - (securityByte & SECURITY.tagged ? GCM_TAG_BYTES : 0);
  if (at + length < apdu.length || at + 5 > end) throw malformed('its length does not fit');
  const nonce = Buffer.allocUnsafe(12);
  for (let index = 0; index < 12; index++) nonce[index] = apdu[index < 8 ? 2 + index : at - 7 + index] ?? 0;
  return {
    systemTitle: apdu.toString('hex', 2, TITLE_END).toUpperCase(),
    securityByte,
    frameCounter: readInteger(apdu, at + 1, 4, false) as number,
    nonce,
    ciphertext: apdu.subarray(at + 5, end),
    tag: end < apdu.length ? apdu.subarray(end) : null,
  };
}

export function refuseUnsupported({ securityByte }: CipheredApdu): void {
  const suite = securityByte & SECURITY.suite;
  if (securityByte & SECURITY.compressed) {
    throw new DataError('compressed', 'The telegram uses compression, which is not supported.');
  }
  if (suite > 1) {
    const name = suite === 2 ? '2 (AES-256)' : suite;
    throw new DataError('unsupported-suite', `The telegram uses security suite ${name}; only 0 and 1 are supported.`);
  }
  if (!(securityByte & SECURITY.encrypted)) {
    throw new DataError('unsupported-mode', 'The telegram is in a ciphered wrapper but not encrypted: not supported.');
  }
}

export function looksDecrypted(plaintext: Buffer): boolean {
  const header = readHeader(plaintext);
  return header ? plaintext[header.end] === 1 || plaintext[header.end] === 2 : looksLikeDsmr(plaintext);
}

/** The tag is checked if there is one and its key is known. A failed check never falls back to mere decryption. */
export function decrypt(apdu: CipheredApdu, keys: DecryptionKeys): { plaintext: Buffer; isAuthenticated: boolean } {
  const { nonce, ciphertext, tag } = apdu;
  const { key, authKey } = keys;
  if (!key) throw missingKey();
  if (!tag || !authKey) return { plaintext: decryptUnauthenticated(key, nonce, ciphertext), isAuthenticated: false };
  const plaintext = decryptGcm(key, nonce, ciphertext, tag, Buffer.concat([Buffer.of(apdu.securityByte), authKey]));
  if (plaintext) return { plaintext, isAuthenticated: true };
  if (!looksDecrypted(decryptUnauthenticated(key, nonce, ciphertext))) throw wrongKey();
  throw new DataError(
    'tag-failed',
    'The key fits, but the authentication tag does not. If that is so for every telegram, the authentication key ' +
      'is wrong: correct it or leave it empty. Otherwise this telegram was damaged or altered.',
  );
}
