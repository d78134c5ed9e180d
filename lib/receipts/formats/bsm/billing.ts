import { beginsCharge, endsCharge } from './kinds';
import { NOT_AVAILABLE, type SnapshotPoints } from './registers';
import { findTag, type BsmDetails } from './snapshot';
import type { MeterRecord } from '../../../core/record';
import { toRole, varies, type Facts, type Verdict } from '../../facts';

/** RCR and the total move in steps of this size and keep hidden digits, so they may differ by one step. */
export const STEP_WH = 10;
export const TOTAL_MISMATCH = [
  'total-mismatch',
  'RCR and the total moved by different amounts, so RCR was reset in between.',
] as const;
export const SOFTWARE_CHANGED = [
  'software-changed',
  "The charge controller's software version changed during the charge.",
] as const;
export const CLOCK_UNSET = [
  'clock-unset',
  "The meter's clock was not set, so the charge has no time. Use set-clock before it.",
] as const;
export const TIME_STOOD = [
  'time-fell',
  "The meter's clock or its operating seconds do not rise from one snapshot to the next.",
] as const;

/** From the three metadata strings, which a snapshot and its OCMF text both have. */
export function bsmUser(first: string | null, ...others: (string | null)[]): string | null {
  return others.find((text) => text?.startsWith('contract-id:')) ?? first;
}

function checkPair(earlier: SnapshotPoints, later: SnapshotPoints, verdict: Verdict): void {
  const hasClock = earlier.Epoch !== NOT_AVAILABLE.u32 || later.Epoch !== NOT_AVAILABLE.u32;
  if (later.OS <= earlier.OS || (hasClock && later.Epoch <= earlier.Epoch)) {
    verdict.fail(...TIME_STOOD);
  }
  const drift = later.TotWhImp - earlier.TotWhImp - (later.RCR - earlier.RCR);
  if (Math.abs(drift) > Math.max(1, STEP_WH / 10 ** later.Wh_SF)) verdict.fail(...TOTAL_MISMATCH);
}

function check(records: readonly MeterRecord[], verdict: Verdict): void {
  const snapshots = records.map(({ details }) => (details as BsmDetails).points);
  if (varies(snapshots.map(({ EpochSetCnt, EpochSetOS }) => `${EpochSetCnt} ${EpochSetOS}`))) {
    verdict.fail('clock-changed', "The meter's clock was set during the charge.");
  }
  if (snapshots.some(({ Epoch }) => Epoch === NOT_AVAILABLE.u32)) {
    verdict.fail(...CLOCK_UNSET);
  }
  if (varies(snapshots.map(({ Wh_SF }) => Wh_SF))) verdict.fail('scale-changed', 'The scale of RCR changed.');
  if (varies(snapshots.map((points) => findTag(points, 'csc-sw-version')))) {
    verdict.fail(...SOFTWARE_CHANGED);
  }
  snapshots.reduce((earlier, later) => (checkPair(earlier, later, verdict), later));
}

/** A BSM's snapshot and its OCMF text are one reading, and must give one charge id. */
export function bsmIdentity({ meterId, time }: MeterRecord, counter: number | null): string {
  return `bsm ${meterId ?? ''} ${counter ?? ''} ${Date.parse(time ?? '')}`;
}

export function bsmFacts(record: MeterRecord): Facts {
  const { kind, points } = record.details as BsmDetails;
  const begins = beginsCharge(kind);
  const ends = endsCharge(kind);
  const [own, total] = record.readings;
  const point = { role: toRole(begins, ends), time: record.time };
  return {
    series: '',
    counter: points.RCnt,
    begins,
    ends,
    onGap: 'fail',
    identity: begins ? bsmIdentity(record, points.RCnt) : undefined,
    user: bsmUser(points.Meta1, points.Meta2, points.Meta3),
    points:
      own && total
        ? [
            { ...point, register: own.obis, key: 'RCR', rank: 0, counts: 'charge', wh: own.exact },
            { ...point, register: total.obis, key: 'total', rank: null, counts: 'total', wh: total.exact },
          ]
        : [],
    check,
  };
}
