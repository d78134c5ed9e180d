import { createCipheriv, createDecipheriv, type Cipher } from 'node:crypto';

export const GCM_TAG_BYTES = 12;

const BLOCK = 16;

/** Setting up a cipher costs three times as much as a telegram's worth of blocks, so each key keeps one. */
const blockCiphers = new WeakMap<Buffer, Cipher>();
let counters = new DataView(new ArrayBuffer(0));

/** GCM's decryption without its tag check: CTR from block 2 (NIST SP 800-38D, 7.2). `nonce` has 12 bytes. */
export function decryptUnauthenticated(key: Buffer, nonce: Buffer, ciphertext: Buffer): Buffer {
  let cipher = blockCiphers.get(key);
  if (!cipher) blockCiphers.set(key, (cipher = createCipheriv('aes-128-ecb', key, null)));
  const { length } = ciphertext;
  const padded = Math.ceil(length / BLOCK) * BLOCK;
  if (counters.byteLength !== padded) counters = new DataView(new ArrayBuffer(padded));
  const [first, second, third] = [nonce.readInt32BE(0), nonce.readInt32BE(4), nonce.readInt32BE(8)];
  for (let at = 0; at < padded; at += BLOCK) {
    counters.setInt32(at, first);
    counters.setInt32(at + 4, second);
    counters.setInt32(at + 8, third);
    counters.setInt32(at + 12, 2 + at / BLOCK);
  }
  const text = cipher.update(counters);
  for (let at = 0; at < length; at++) text[at] = (text[at] ?? 0) ^ (ciphertext[at] ?? 0);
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
