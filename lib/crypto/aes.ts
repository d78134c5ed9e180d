import { createCipheriv, createDecipheriv, type Cipher } from 'node:crypto';

export const GCM_TAG_BYTES = 12;

const BLOCK = 16;

/** Setting up a cipher costs three times as much as a telegram's worth of blocks, so each key keeps one. */
const blockCiphers = new WeakMap<Buffer, Cipher>();
/** Room for one telegram's counter blocks, and then for its ciphertext. */
let scratch = new Uint8Array(0);
let words = new DataView(scratch.buffer);

/** GCM's decryption without its tag check: CTR from block 2 (NIST SP 800-38D, 7.2). `nonce` has 12 bytes. */
export function decryptUnauthenticated(key: Buffer, nonce: Buffer, ciphertext: Buffer): Buffer {
  let cipher = blockCiphers.get(key);
  if (!cipher) blockCiphers.set(key, (cipher = createCipheriv('aes-128-ecb', key, null)));
  const { length } = ciphertext;
  const padded = Math.max(1, Math.ceil(length / BLOCK)) * BLOCK;
  if (scratch.length !== padded) words = new DataView((scratch = new Uint8Array(padded)).buffer);
  scratch.set(nonce);
  const first = words.getInt32(0);
  const second = words.getInt32(4);
  const third = words.getInt32(8);
  for (let at = 0; at < padded; at += BLOCK) {
    words.setInt32(at, first);
    words.setInt32(at + 4, second);
    words.setInt32(at + 8, third);
    words.setInt32(at + 12, 2 + at / BLOCK);
  }
  const text = cipher.update(scratch);
  const stream = new DataView(text.buffer, text.byteOffset, padded);
  scratch.set(ciphertext);
  for (let at = 0; at < padded; at += 4)
    stream.setInt32(at, stream.getInt32(at, true) ^ words.getInt32(at, true), true);
  return length === padded ? text : text.subarray(0, length);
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
