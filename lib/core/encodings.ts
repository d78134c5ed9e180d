// Strict decoders: Buffer.from skips what it cannot read, which would turn damaged text into other bytes.

/** Hex in either case, also in groups split by white space, colons, commas or dashes, and with `0x`. */
export function decodeHex(text: string): Buffer | null {
  const digits = /[^0-9a-f]/i.test(text) ? text.replace(/(?<![0-9a-f])0x|[\s:,-]/gi, '') : text;
  if (digits.length % 2 !== 0 || /[^0-9a-f]/i.test(digits)) return null;
  return Buffer.from(digits, 'hex');
}

/** Base64 in the standard or the URL alphabet; white space and padding are optional. */
export function decodeBase64(text: string): Buffer | null {
  const digits = text.replace(/\s/g, '').replace(/={1,2}$/, '');
  if (digits.length % 4 === 1 || /[^\w+/-]/.test(digits)) return null;
  return Buffer.from(digits, 'base64');
}

const BASE32_ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

/** RFC 4648 base32; white space and padding are optional. Spare bits at the end must be zero. */
export function decodeBase32(text: string): Buffer | null {
  const digits = text.replace(/\s/g, '').replace(/={1,6}$/, '');
  if (/[^a-z2-7]/i.test(digits)) return null;
  const bytes = Buffer.alloc(Math.floor((digits.length * 5) / 8));
  let pending = 0;
  let bits = 0;
  let length = 0;
  for (const digit of digits.toUpperCase()) {
    pending = (pending << 5) | BASE32_ALPHABET.indexOf(digit);
    bits += 5;
    if (bits < 8) continue;
    bits -= 8;
    bytes[length++] = pending >> bits;
    pending &= (1 << bits) - 1;
  }
  return bits < 5 && pending === 0 ? bytes : null;
}
