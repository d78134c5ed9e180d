// The table of meter families, by which a decoder recognises data that is meant for another one.
import type { Finding } from '../core/findings';
import { iecLikeness } from './iec/likeness';
import { dlmsLikeness } from './links/likeness';
import { smlLikeness } from './sml/likeness';
import type { Family, Likeness } from './stream/likeness';

export const LIKENESSES: readonly Likeness[] = [smlLikeness, dlmsLikeness, iecLikeness];

export function likenessOf(sample: Buffer, own: Family): Finding | undefined {
  return LIKENESSES.find((likeness) => likeness.family !== own && likeness.isIn(sample))?.finding;
}
