import type { MeterRecord } from '../core/record';
import type { Facts } from '../receipts/facts';
import { factsOf } from '../receipts/formats';

export interface Step extends Facts {
  record: MeterRecord;
  /** Its place in the input. */
  position: number;
}

const UNREADABLE: Facts = { series: '', counter: null, begins: false, ends: false, user: null, points: [] };

/** For a record that was derived here, not for one as it was handed in. */
export function stepOf(record: MeterRecord, position: number): Step {
  return { ...(factsOf(record) ?? UNREADABLE), record, position };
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
