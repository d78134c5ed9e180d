// AES-CMAC (RFC 4493), which Node lacks. Noble is loaded on first use.
import { createRequire } from 'node:module';
import type * as Aes from '@noble/ciphers/aes.js';

let aes: typeof Aes | undefined;

export function cmac(key: Uint8Array, message: Uint8Array): Buffer {
  aes ??= createRequire(__filename)('@noble/ciphers/aes.js') as typeof Aes;
  return Buffer.from(aes.cmac(message, key));
}
