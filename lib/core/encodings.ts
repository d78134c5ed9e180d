// Strict decoders: Buffer.from skips what it cannot read, which would turn damaged text into other bytes.

function plainHex(digits: string): Buffer | null {
  // Buffer.from stops at the first character that is no digit, but looks only at the low byte of each.
  const bytes = Buffer.from(digits, 'hex');
  return 2 * bytes.length === digits.length && !/[\u0100-\uffff]/.test(digits) ? bytes : null;
}

/** Hex in either case, also in groups split by white space, colons, commas or dashes, and with `0x`. */
export function decodeHex(text: string): Buffer | null {
  return plainHex(text) ?? plainHex(text.replace(/(?<![0-9a-f])0x|[\s:,-]/gi, ''));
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
