// The billing rules that hold for every format.
import type { Finding } from '../core/findings';
import { gather } from '../core/objects';
import { weakest, type Proof } from '../core/proof';
import { sha256Hex, type MeterRecord } from '../core/record';
import { HOUR_MS } from '../core/time';
import { varies, Verdict } from '../receipts/facts';
import { meterFault } from '../trust/claim';
import type { VerifyOptions } from '../trust/key-choice';
import { checkCounters, type Surroundings } from './counters';
import { checkZeroBegin, measureEnergy } from './energy';
import { checkInvoices, whyNotOwed } from './invoice';
import type { Group } from './sequence';
import { hasBegin, hasEnd, parseInstant, isAuthentic, type Step } from './step';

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

/** Card numbers and contract ids are the same in either letter case. */
export const userKey = (user: string | null): string => user?.toUpperCase() ?? '';

function hashBegin(steps: readonly Step[]): string {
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

export function identify(steps: readonly Step[]): Pick<Charge, 'id' | 'meterId' | 'begin' | 'end'> {
  const points = gather(steps, (step) => step.points);
  return {
    id: hashBegin(steps),
    meterId: steps.find(({ record }) => record.meterId !== null)?.record.meterId ?? null,
    begin: points.find(({ role }) => role === 'begin')?.time ?? steps.find(({ begins }) => begins)?.record.time ?? null,
    end: points.findLast(({ role }) => role === 'end')?.time ?? steps.findLast(({ ends }) => ends)?.record.time ?? null,
  };
}

const namesUser = ({ user, isUnassigned }: Step): boolean => Boolean(user) && !isUnassigned;

/** Of the records that say anything about the user, the last decides whether there is one. */
function findUser(steps: readonly Step[]): string | null {
  const last = steps.findLast(({ user, isUnassigned }) => isUnassigned === true || user);
  return last?.isUnassigned ? null : (steps.find(namesUser)?.user ?? null);
}

function checkOrigin(steps: readonly Step[], verdict: Verdict): void {
  if (varies(steps.map(({ record }) => `${record.format} ${record.meterId ?? ''}`))) {
    verdict.fail('meters-differ', 'The records come from different meters.');
  } else if (varies(steps.map(({ record }) => record.signature?.publicKey))) {
    verdict.fail('keys-differ', 'The records name one meter but are signed with different keys.');
  }
  if (varies(steps.filter(namesUser).map(({ user }) => userKey(user)))) {
    verdict.fail('users-differ', 'The records name different users or contracts.');
  }
}

function checkEnds(steps: readonly Step[], verdict: Verdict): void {
  if (steps.every(({ isFiscal }) => isFiscal)) {
    verdict.fail('no-charge', 'This is a fiscal reading, which belongs to no charge.');
    return;
  }
  const hint = steps[0]?.isRoleUnsigned
    ? ' This format does not sign which is which, so it needs the labels of a container.'
    : '';
  if (!hasBegin(steps)) verdict.fail('missing-begin', `The charge has no begin record.${hint}`);
  if (!hasEnd(steps)) verdict.fail('missing-end', `The charge has no end record.${hint}`);
  if (steps.some(({ isRoleUnsigned }) => isRoleUnsigned)) {
    verdict.warn(
      'unsigned-grouping',
      'Begin and end are told by unsigned labels; the signed fields only agree with them.',
    );
  }
}

function checkTimes(begin: string | null, end: string | null, verdict: Verdict): void {
  const backwards = (parseInstant(begin) ?? NaN) - (parseInstant(end) ?? NaN);
  if (!(backwards > 0)) return;
  // A clock with no offset goes back an hour each autumn.
  const isWallClock = begin?.length === 19 && /-10-(?:2[5-9]|3[01])T02/.test(begin) && backwards <= HOUR_MS;
  if (isWallClock) verdict.warn('time-fell', 'The end lies before the begin, probably because summer time ended.');
  else verdict.fail('time-fell', 'The end of the charge lies before its begin.');
}

/** The verdict on one charge, whatever else was billed. */
export function judge({ steps, previous }: Group, allowGaps = false, around?: Surroundings): Charge {
  const verdict = new Verdict();
  const records = steps.map(({ record }) => record);
  for (const { reason } of records) if (reason) verdict.fail(reason.code, reason.message);
  for (const { code, message } of gather(records, ({ warnings }) => warnings)) verdict.warn(code, message);
  const identity = identify(steps);
  let energy;
  // What a forged record says is not worth a second complaint.
  if (steps.every(isAuthentic)) {
    checkEnds(steps, verdict);
    checkOrigin(steps, verdict);
    checkCounters(steps, around?.elsewhere ?? [], allowGaps, verdict);
    const fault = around?.hasFault && meterFault('one of its records between this begin and this end says so');
    if (fault) verdict.fail(fault.code, fault.message);
    if (!varies(records.map(({ format }) => format))) steps[0]?.check?.(records, verdict, steps);
    if (hasBegin(steps) && hasEnd(steps)) energy = measureEnergy(steps, verdict);
    if (energy) checkZeroBegin(energy, previous?.steps ?? [], verdict);
    checkTimes(energy?.begin.time ?? identity.begin, energy?.end.time ?? identity.end, verdict);
  }
  const billed = verdict.reasons.length === 0 ? energy : undefined;
  const invoicedWh = checkInvoices(records, billed?.wh ?? null, verdict);
  return Object.assign(identity, {
    user: findUser(steps),
    energyWh: billed?.wh ?? null,
    beginWh: billed?.begin.wh ?? null,
    endWh: billed?.end.wh ?? null,
    register: billed?.begin.register ?? null,
    billable: billed !== undefined,
    isOwed: billed !== undefined && !whyNotOwed(verdict),
    proof: weakest(records.map(({ proof }) => proof)),
    reasons: verdict.reasons,
    warnings: verdict.warnings,
    records,
    ...(invoicedWh !== undefined && { invoicedWh }),
  });
}

/** The same charge, not billable for one more reason. */
export function refuse(charge: Charge, reason: Finding): Charge {
  const unbilled = { energyWh: null, beginWh: null, endWh: null, register: null, billable: false, isOwed: false };
  return { ...charge, ...unbilled, reasons: [{ ...reason }, ...charge.reasons] };
}
