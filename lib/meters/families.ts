// The table of meter families, by which a decoder recognises data that is meant for another one.
import type { Finding } from '../core/findings';
import { iecLikeness } from './iec/family';
import { dlmsLikeness } from './mbus/family';
import { smlLikeness } from './sml/family';
import type { Family, Likeness } from './family';

export const LIKENESSES: readonly Likeness[] = [smlLikeness, dlmsLikeness, iecLikeness];

export function likenessOf(sample: Buffer, own: Family): Finding | undefined {
  return LIKENESSES.find((likeness) => likeness.family !== own && likeness.isIn(sample))?.finding;
}
