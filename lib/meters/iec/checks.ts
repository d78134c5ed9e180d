// What guards a text telegram: a CRC, a block check character, parity, or nothing but its syntax.
import { isAscii } from 'node:buffer';
import { crc16Arc, sum8 } from '../../core/checksums';
import { DataError } from '../../core/findings';

export const STX = 0x02;
export const ETX = 0x03;

export function damaged(what: string): DataError {
  return new DataError(
    'bad-checksum',
    `The telegram ${what}. If this recurs, check the serial settings and the cable.`,
  );
}

export function looksLikeDsmr(plaintext: Buffer): boolean {
  return plaintext[0] === 0x2f && /^\/[ -~\r\n]{7}/.test(plaintext.toString('latin1', 0, 8));
}

/** `covered` runs from / to !. Some meters leave out the leading zeros of `stated`. */
export function checkCrc(covered: string, bytes: Buffer, stated: string): void {
  const crc = parseInt(stated, 16);
  if (crc16Arc(bytes, 0, covered.length) === crc) return;
  // A clipboard or a gateway drops the carriage returns.
  if (!covered.includes('\r') && crc16Arc(Buffer.from(covered.replaceAll('\n', '\r\n'), 'latin1')) === crc) return;
  throw damaged('fails its CRC');
}

/** The data sets of a DSMR telegram that came out of a cipher. It must have a CRC. */
export function checkedDsmr(plaintext: Buffer): string {
  const text = plaintext.toString('latin1');
  const end = text.lastIndexOf('!') + 1;
  checkCrc(text.slice(0, end), plaintext, /^([0-9A-F]{1,4})[\r\n\0]*$/i.exec(text.slice(end))?.[1] ?? '');
  return text.slice(text.indexOf('\n'), end);
}

/** `block` runs from after STX to the check character. Kamstrup's heat meters add where all others take XOR. */
export function checkBcc(block: Buffer, maker: string): void {
  const end = block.length - 1;
  let xor = 0;
  for (let at = 0; at < end; at++) xor ^= block[at] ?? 0;
  const isKamstrupSum = maker === 'KAM' && isAscii(block) && (sum8(block, 0, end) & 0x7f) === block[end];
  if (xor !== block[end] && !isKamstrupSum) throw damaged('fails its block check');
}

const PRINTABLE_AND_PAIRED = /^[ -'*-~\r\n]*(?:\([ -'*-~]*\)[ -'*-~\r\n]*)*$/;

export function checkSyntax(data: string): void {
  if (PRINTABLE_AND_PAIRED.test(data)) return;
  throw new DataError(
    'text-malformed',
    'The telegram has a stray byte or an unpaired bracket, so it is damaged. If this recurs, check the serial ' +
      'settings and the cable.',
  );
}
