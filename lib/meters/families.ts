import type { MeterRecord } from '../core/record';
import type { Family } from './family';
import { iec } from './iec/family';
import { mbus } from './mbus/family';
import { sml } from './sml/family';
import { tic } from './tic/family';

/** Where families share a node, each gets the bytes that belong to no frame of those before it. */
export const FAMILIES: readonly Family[] = [sml, mbus, iec, tic];

export function findFamily({ format }: MeterRecord): Family | undefined {
  return FAMILIES.find(({ formats }) => format in formats);
}
