import { verify, type KeyObject } from 'node:crypto';

/** One ECDSA check that node:crypto can make, on any thread. */
export interface NativeCheck {
  key: KeyObject;
  message: Uint8Array;
  signature: Uint8Array;
  /** Else it is r then s at full width. */
  isDer: boolean;
}

export function verifyNatively({ key, message, signature, isDer }: NativeCheck): boolean {
  return verify('sha256', message, isDer ? key : { key, dsaEncoding: 'ieee-p1363' }, signature);
}
