// People send a photo of a receipt or of its QR code. It is not read, but the answer should say what it is.
import type { Finding } from '../../core/findings';

export const PICTURE: Finding = {
  code: 'picture',
  message:
    'This is a picture, and pictures are not read. Ask for the signed data as a file, or scan its QR code and pass the text.',
};

/** By the first bytes, as Latin-1. Where a file was read as UTF-8, a byte that is none has become U+FFFD. */
const SIGNATURES = [
  /^\xff\xd8\xff|^\ufffd{3,4}..(?:JFIF|Exif)/s, // JPEG
  /^[\x89\ufffd]PNG\r\n/,
  /^GIF8[79]a/,
  /^RIFF.{1,4}WEBP/s,
  /^.{4}ftyp(?:hei[cmsx]|hev[cx]|m[is]f1|avi[fs])/s, // HEIF and AVIF, as phones save them
  /^II\*\0|^MM\0\*/, // TIFF
  /^BM.{1,4}\0{4}/s,
];

export function isPicture(source: string | Buffer): boolean {
  const head = typeof source === 'string' ? source.slice(0, 16) : source.toString('latin1', 0, 16);
  return SIGNATURES.some((signature) => signature.test(head));
}

/** As a browser or an app uploads one: in base64, perhaps as a data URL. */
export function isEncodedPicture(text: string): boolean {
  return /^\s*data:image\//.test(text) || isPicture(Buffer.from(text.slice(0, 24), 'base64'));
}
