// What a rejection says about the line that it came from.
import type { MeterRecord } from '../core/record';
import { FAMILIES, findFamily } from './families';
import { NOISE_CODES } from './framing/noise';

/** A family's frame was recognised, but something between meter and port keeps it from being read. */
const DAMAGE_CODES = ['bad-checksum', 'frame-incomplete', 'missing-segment', 'text-malformed', 'unsupported-receiver'];

/** It describes the line and not one telegram, so it need not be said often. */
export function describesLine(code: string): boolean {
  return NOISE_CODES.includes(code) || FAMILIES.some(({ wrongNode }) => wrongNode.code === code);
}

export function isDamaged({ reason }: MeterRecord): boolean {
  return reason !== undefined && DAMAGE_CODES.includes(reason.code);
}

/** The telegram arrived as it was sent, whether or not it could be read. */
export function isIntact(record: MeterRecord): boolean {
  return !record.reason || findFamily(record)?.intactReasons.includes(record.reason.code) === true;
}
