import { zonedTime } from '../core/time';
import type { Signer } from './signer';

export function ocmfTime(unixSeconds: number, offsetMinutes: number, clock = 'S'): string {
  const time = zonedTime(unixSeconds, offsetMinutes) ?? '1970-01-01T00:00:00+00:00';
  return `${time.slice(0, 19)},000${time.slice(19).replace(':', '')} ${clock}`;
}

/** RV and XV are given as text, so that their digits stay, and are written as JSON numbers. */
export function signedOcmf(payload: object, signer: Signer, encoding: BufferEncoding = 'utf-8'): Buffer {
  const bytes = Buffer.from(JSON.stringify(payload).replace(/(?<=[,{]"[RX]V":)"([\d.]+)"/g, '$1'), encoding);
  const signature = JSON.stringify({ SA: 'ECDSA-secp256r1-SHA256', SD: signer.sign(bytes).toString('hex') });
  return Buffer.concat([Buffer.from('OCMF|'), bytes, Buffer.from(`|${signature}`)]);
}
