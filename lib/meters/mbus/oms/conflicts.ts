// A record keeps its register only if it is the frame's one valid value of that kind.
import type { Finding } from '../../../core/findings';
import type { DataRecord } from './records';
import type { Register } from './registers';

export interface Candidate {
  record: DataRecord;
  /** Null if the meter marks it as invalid. */
  exact: string | null;
  register: Register | null;
}

/** Whether this frame may give the value, or another frame of the readout does. */
export type ValuePermit = (slot: string, isFloatTotal: boolean) => boolean;

const isNegative = ({ exact }: Candidate): boolean => exact?.startsWith('-') === true;
const isExport = ({ register }: Candidate): boolean => register?.direction === 'export';
const isFloatTotal = ({ record, register }: Candidate): boolean =>
  record.encoding === 'float' && register?.isTotal === true;
const rankCandidate = ({ register }: Candidate): number => register?.rank ?? 0;

/** A power without a direction is signed, unless the frame has the export beside it. */
function settleDirection(candidate: Candidate, claimants: Candidate[]): void {
  const alone = candidate.register?.alone;
  if (alone && (isNegative(candidate) || !claimants.some(isExport))) candidate.register = alone;
}

/** Why the records that compete for one value do not give it; undefined if they do. */
function findConflict(claimants: Candidate[]): string | undefined {
  for (const claimant of claimants) {
    if (claimants.some((other) => other !== claimant && other.register?.obis === claimant.register?.obis))
      return 'several records claim to be it';
  }
  for (const claimant of claimants) {
    if (claimant.exact === null) return 'the meter marks it as invalid';
    if (claimant.register?.isMagnitude && isNegative(claimant)) return 'it is negative';
  }
  return undefined;
}

function findBestRanked(claimants: Candidate[]): Candidate[] {
  const best = claimants.reduce((least, claimant) => Math.min(least, rankCandidate(claimant)), Infinity);
  return claimants.filter((claimant) => rankCandidate(claimant) === best);
}

/** Takes the register from each record that must not have it, and says why where the user would miss the value. */
export function resolveConflicts(candidates: Candidate[], mayGive: ValuePermit | undefined): Finding[] {
  const warnings: Finding[] = [];
  const slots: string[] = [];
  const groups: Candidate[][] = [];
  for (const candidate of candidates) {
    if (!candidate.register) continue;
    const index = slots.indexOf(candidate.register.slot);
    if (index >= 0) groups[index]?.push(candidate);
    else groups[slots.push(candidate.register.slot) - 1] = [candidate];
  }
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? '';
    const claimants = groups[index] ?? [];
    for (const claimant of claimants) settleDirection(claimant, claimants);
    const best = claimants.length === 1 ? claimants : findBestRanked(claimants);
    const isOurs = mayGive?.(slot, best.some(isFloatTotal)) ?? true;
    const conflict = isOurs ? findConflict(best) : undefined;
    if (conflict) warnings.push({ code: 'value-withheld', message: `There is no ${slot}: ${conflict}.` });
    if (isOurs && !conflict && best === claimants) continue;
    for (const claimant of claimants) if (!isOurs || conflict || !best.includes(claimant)) claimant.register = null;
  }
  return warnings;
}
