import type { Finding } from '../core/findings';

export type Family = 'sml' | 'dlms' | 'iec';

/** How a family's telegrams show in a stream that another family's decoder cannot read. */
export interface Likeness {
  family: Family;
  /** Sends the user to the right node. */
  finding: Finding;
  isIn(sample: Buffer): boolean;
}

/** For a pattern on hex with a space before each byte. */
export function inHex(pattern: RegExp): Likeness['isIn'] {
  return (sample) => pattern.test(sample.toString('hex').replace(/../g, ' $&'));
}
