import { verify, type KeyObject, type VerifyKeyObjectInput } from 'node:crypto';

/** One ECDSA check that node:crypto can make. */
export interface NativeCheck {
  key: KeyObject;
  message: Buffer;
  signature: Buffer;
  /** Else it is r then s at full width. */
  isDer: boolean;
  /** Set once the thread pool has answered. */
  holds?: boolean;
}

function toKeyInput({ key, isDer }: NativeCheck): KeyObject | VerifyKeyObjectInput {
  return isDer ? key : { key, dsaEncoding: 'ieee-p1363' };
}

export function checkHere(check: NativeCheck): boolean {
  return verify('sha256', check.message, toKeyInput(check), check.signature);
}

/** Takes a batch, since waking a pool thread for each signature costs a third as much as checking it. */
export function checkInPool(checks: readonly NativeCheck[]): Promise<void> {
  return new Promise((resolve) => {
    let open = checks.length;
    if (open === 0) resolve();
    for (const check of checks) {
      verify('sha256', check.message, toKeyInput(check), check.signature, (error, holds) => {
        check.holds = !error && holds;
        if (--open === 0) resolve();
      });
    }
  });
}
