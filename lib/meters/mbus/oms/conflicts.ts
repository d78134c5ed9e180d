// A record keeps its register only if it is the frame's one valid value of that kind.
import type { Finding } from '../../../core/findings';
import { addTo } from '../../../core/objects';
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
const rankOf = ({ register }: Candidate): number => register?.rank ?? 0;

/** A power without a direction is signed, unless the frame has the export beside it. */
function settleDirection(candidate: Candidate, claimants: Candidate[]): void {
  const alone = candidate.register?.alone;
  if (alone && (isNegative(candidate) || !claimants.some(isExport))) candidate.register = alone;
}

/** Why the records that compete for one value do not give it; undefined if they do. */
function findConflict(claimants: Candidate[]): string | undefined {
  if (claimants.length > 1 && new Set(claimants.map(({ register }) => register?.obis)).size < claimants.length)
    return 'several records claim to be it';
  for (const claimant of claimants) {
    if (claimant.exact === null) return 'the meter marks it as invalid';
    if (claimant.register?.isMagnitude && isNegative(claimant)) return 'it is negative';
  }
  return undefined;
}

/** Takes the register from each record that must not have it, and says why where the user would miss the value. */
export function resolveConflicts(candidates: Candidate[], mayGive: ValuePermit | undefined): Finding[] {
  const warnings: Finding[] = [];
  const bySlot = new Map<string, Candidate[]>();
  for (const candidate of candidates) if (candidate.register) addTo(bySlot, candidate.register.slot, candidate);
  bySlot.forEach((claimants, slot) => {
    for (const claimant of claimants) settleDirection(claimant, claimants);
    const best =
      claimants.length === 1
        ? claimants
        : claimants.filter((one) => claimants.every((other) => rankOf(one) <= rankOf(other)));
    const isOurs = mayGive?.(slot, best.some(isFloatTotal)) ?? true;
    const objection = isOurs ? findConflict(best) : undefined;
    if (objection) warnings.push({ code: 'value-withheld', message: `There is no ${slot}: ${objection}.` });
    for (const claimant of claimants) if (!isOurs || objection || !best.includes(claimant)) claimant.register = null;
  });
  return warnings;
}
