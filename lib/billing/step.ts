import type { Format, MeterRecord } from '../core/record';
import { bsmFacts } from '../receipts/formats/bsm/billing';
import { ocmfFacts } from '../receipts/formats/ocmf/billing';
import { alfenFacts, edl40Facts, isaFacts, mennekesFacts, pcdfFacts } from '../receipts/formats/edl40/billing';
import type { Facts, Step } from '../receipts/facts';

// A detail that every readable record of the format has, and the reader of its facts.
const READERS: Partial<Record<Format, [string, (record: MeterRecord) => Facts]>> = {
  ocmf: ['RD', ocmfFacts],
  bsm: ['points', bsmFacts],
  alfen: ['chargeId', alfenFacts],
  edl40: ['pagination', edl40Facts],
  'sml-signature-only': ['pagination', edl40Facts],
  'isa-edl40': ['pagination', isaFacts],
  mennekes: ['start', mennekesFacts],
  pcdf: ['RV', pcdfFacts],
};

const UNREADABLE: Facts = { series: '', counter: null, begins: false, ends: false, user: null, points: [] };

/** For a record that was derived here, not for one as it was handed in. */
export function stepOf(record: MeterRecord, position: number): Step {
  const [detail = '', read] = READERS[record.format] ?? [];
  return { ...(read && detail in record.details ? read(record) : UNREADABLE), record, position };
}

export function isAuthentic({ record }: Step): boolean {
  return record.signature?.status === 'valid';
}

/** Equal for the records of one meter. */
export function meterOf({ record }: Step): string {
  return JSON.stringify([record.format, record.meterId]);
}

/** Equal for records that can be of one charge. */
export function seriesOf(step: Step): string {
  return JSON.stringify([meterOf(step), step.record.signature?.publicKey, step.series]);
}

export const hasBegin = (steps: readonly Step[]): boolean =>
  steps.some(({ begins, points }) => begins || points[0]?.role === 'begin');

export const hasEnd = (steps: readonly Step[]): boolean => steps.some(({ ends }) => ends);
