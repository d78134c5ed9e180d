import { createDecipheriv } from 'node:crypto';

export const GCM_TAG_BYTES = 12;

/** GCM's decryption without its tag check: CTR from block 2. `nonce` has 12 bytes. */
export function decryptUnauthenticated(key: Buffer, nonce: Buffer, ciphertext: Buffer): Buffer {
  const counter = Buffer.allocUnsafe(16);
  counter.set(nonce);
  counter.writeUInt32BE(2, 12);
  return createDecipheriv('aes-128-ctr', key, counter).update(ciphertext);
}

/** Null if the tag does not fit. */
export function decryptGcm(key: Buffer, nonce: Buffer, ciphertext: Buffer, tag: Buffer, aad: Buffer): Buffer | null {
  const decipher = createDecipheriv('aes-128-gcm', key, nonce, { authTagLength: GCM_TAG_BYTES });
  const plaintext = decipher.setAuthTag(tag).setAAD(aad).update(ciphertext);
  try {
    decipher.final();
    return plaintext;
  } catch {
    return null;
  }
}

/** For whole blocks, without padding. */
export function decryptCbc(key: Buffer, iv: Buffer, ciphertext: Buffer): Buffer {
  return createDecipheriv('aes-128-cbc', key, iv).setAutoPadding(false).update(ciphertext);
}
