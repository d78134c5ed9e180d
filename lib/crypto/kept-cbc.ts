import { createDecipheriv, type Decipher } from 'node:crypto';

const BLOCK = 16;

const deciphers = new WeakMap<Buffer, Decipher>();

/**
 * AES-128-CBC without padding, for a key that is used again and again. Setting up a cipher costs more than a telegram's
 * blocks, so each key keeps one. CBC chains on the block before, so the IV goes in as that block.
 */
export function decryptCbcWithKeptKey(key: Buffer, iv: Buffer, wholeBlocks: Buffer): Buffer {
  let decipher = deciphers.get(key);
  if (!decipher) deciphers.set(key, (decipher = createDecipheriv('aes-128-cbc', key, iv).setAutoPadding(false)));
  return decipher.update(Buffer.concat([iv, wholeBlocks])).subarray(BLOCK);
}
