// The billing rules that hold for every format.
import type { Finding } from '../core/findings';
import { weakest, type Proof } from '../core/proof';
import { sha256Hex, type MeterRecord } from '../core/record';
import type { VerifyOptions } from '../trust/key-choice';
import { energyOf } from './energy';
import { hasBegin, hasEnd, instantOf, isAuthentic, type Step } from './step';
import { varies, Verdict } from '../receipts/facts';
import { whyNotOwed, withInvoice } from './invoice';
import { checkCounters, type Interleaved } from './counters';
import { gather } from '../core/objects';

export interface Charge {
  /** From the key and the begin record: the same whenever and wherever the charge is judged. */
  id: string;
  meterId: string | null;
  begin: string | null;
  end: string | null;
  user: string | null;
  /** Exact; null unless billable. */
  energyWh: string | null;
  /** The billed register's two readings, likewise. */
  beginWh: string | null;
  endWh: string | null;
  /** What the wrapper around the records claims, unsigned; exact. */
  invoicedWh?: string;
  /** Which register was billed. */
  register: string | null;
  billable: boolean;
  /** Billable, and neither credited nor a discharge. */
  isOwed: boolean;
  /** The id of a bill that was sent, and that a later fact has undone. */
  withdraws?: string;
  /** The weakest among its records. */
  proof: Proof;
  reasons: Finding[];
  warnings: Finding[];
  records: MeterRecord[];
}

export interface ChargeOptions extends VerifyOptions {
  /** Makes a gap in the record counter a warning. */
  allowGaps?: boolean;
}

export function chargeIdOf(steps: readonly Step[]): string {
  // Of repeated begins, the one that is at hand whenever the charge is complete.
  const firstEnd = steps.findIndex(({ ends }) => ends);
  const isBegin = (step: Step): boolean => step.begins && isAuthentic(step);
  const first =
    steps.findLast((step, index) => isBegin(step) && (firstEnd < 0 || index <= firstEnd)) ??
    steps.find(isBegin) ??
    steps[0];
  if (!first) return sha256Hex('');
  const { record, identity } = first;
  // A forgery must not share its id with the charge that it imitates.
  if (!isAuthentic(first)) return sha256Hex(`unproven ${record.signature?.publicKey ?? ''} ${record.raw}`);
  return sha256Hex(`${record.signature?.publicKey ?? ''} ${identity ?? record.id}`);
}

function checkOrigin(steps: readonly Step[], verdict: Verdict): void {
  if (varies(steps.map(({ record }) => `${record.format} ${record.meterId ?? ''}`))) {
    verdict.fail('meters-differ', 'The records come from different meters.');
  } else if (varies(steps.map(({ record }) => record.signature?.publicKey))) {
    verdict.fail('keys-differ', 'The records name one meter but are signed with different keys.');
  }
  if (varies(steps.map(({ user }) => user).filter((user) => user !== null))) {
    verdict.fail('users-differ', 'The records name different users or contracts.');
  }
}

function checkEnds(steps: readonly Step[], verdict: Verdict): void {
  if (steps.every(({ isFiscal }) => isFiscal)) {
    verdict.fail('no-charge', 'This is a fiscal reading, which belongs to no charge.');
    return;
  }
  const hint = steps[0]?.isMarkUnsigned
    ? ' This format signs no such mark, so it needs the labels of a container.'
    : '';
  if (!hasBegin(steps)) verdict.fail('missing-begin', `The charge has no begin record.${hint}`);
  if (!hasEnd(steps)) verdict.fail('missing-end', `The charge has no end record.${hint}`);
  if (steps.some(({ isMarkUnsigned }) => isMarkUnsigned)) {
    verdict.warn(
      'unsigned-grouping',
      'Begin and end are told by unsigned labels; the signed fields only agree with them.',
    );
  }
}

function checkTimes(begin: string | null, end: string | null, verdict: Verdict): void {
  const backwards = (instantOf(begin) ?? NaN) - (instantOf(end) ?? NaN);
  if (!(backwards > 0)) return;
  // A clock with no offset goes back an hour each autumn.
  const isWallClock = begin?.length === 19 && /-10-(?:2[5-9]|3[01])T02/.test(begin) && backwards <= 3_600_000;
  if (isWallClock) verdict.warn('time-fell', 'The end lies before the begin, probably because summer time ended.');
  else verdict.fail('time-fell', 'The end of the charge lies before its begin.');
}

/** The meter's last word on the user counts. */
function userOf(steps: readonly Step[]): string | null {
  const last = steps.findLast(({ user, isUnassigned }) => isUnassigned === true || user);
  return last?.isUnassigned ? null : (steps.find(({ user }) => user)?.user ?? null);
}

/** `steps` are the records of one charge, in order. `reason` is one that the caller has found already. */
export function judge(
  steps: readonly Step[],
  { allowGaps = false }: ChargeOptions,
  between?: Interleaved,
  reason?: Finding,
): Charge {
  const verdict = new Verdict();
  const records = steps.map(({ record }) => record);
  for (const { reason: own } of records) if (own) verdict.fail(own.code, own.message);
  if (reason) verdict.fail(reason.code, reason.message);
  for (const { code, message } of gather(records, ({ warnings }) => warnings)) verdict.warn(code, message);
  const points = gather(steps, (step) => step.points);
  const begin =
    points.find(({ role }) => role === 'begin')?.time ?? steps.find(({ begins }) => begins)?.record.time ?? null;
  const end =
    points.findLast(({ role }) => role === 'end')?.time ?? steps.findLast(({ ends }) => ends)?.record.time ?? null;
  let energy;
  // What a forged record says is not worth a second complaint.
  if (steps.every(isAuthentic)) {
    checkEnds(steps, verdict);
    checkOrigin(steps, verdict);
    checkCounters(steps, between, allowGaps, verdict);
    if (!varies(records.map(({ format }) => format))) steps[0]?.check?.(records, verdict, steps);
    if (hasBegin(steps) && hasEnd(steps)) energy = energyOf(points, verdict);
    checkTimes(energy?.begin.time ?? begin, energy?.end.time ?? end, verdict);
  }
  const billed = verdict.reasons.length === 0 ? energy : undefined;
  const charge = withInvoice({
    id: chargeIdOf(steps),
    meterId: records.find(({ meterId }) => meterId !== null)?.meterId ?? null,
    begin,
    end,
    user: userOf(steps),
    energyWh: billed?.wh ?? null,
    beginWh: billed?.begin.wh ?? null,
    endWh: billed?.end.wh ?? null,
    register: billed?.begin.register ?? null,
    billable: billed !== undefined,
    isOwed: false,
    proof: weakest(records.map(({ proof }) => proof)),
    reasons: verdict.reasons,
    warnings: verdict.warnings,
    records,
  });
  return { ...charge, isOwed: charge.billable && !whyNotOwed(charge) };
}
