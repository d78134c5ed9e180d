// Judges a set of records by itself, as it came in an array or a file.
import { SetupError } from '../core/findings';
import { isArray } from '../core/objects';
import type { MeterRecord } from '../core/record';
import { atOnce, type Work } from '../core/turns';
import { verifyDocument } from '../trust/documents';
import { groupIntoCharges } from './grouping';
import { handedDocument, isEmptyMessage } from './intake';
import type { Charge, ChargeOptions } from './judge';
import { judgeGroups } from './rule';
import type { Group } from './sequence';
import { createStep, type Step } from './step';

/** Judges records that were verified just now. The charges come in the order in which they first appear. */
export function* judgeClosedSet(records: readonly MeterRecord[], { allowGaps = false }: ChargeOptions): Work<Charge> {
  const steps: Step[] = [];
  // A file with nothing else in it still needs an answer.
  for (const record of records.every(isEmptyMessage) ? records : records.filter((one) => !isEmptyMessage(one))) {
    steps.push(createStep(record, steps.length));
    yield null;
  }
  const groups: Group[] = [];
  for (const group of groupIntoCharges(steps)) {
    if (group) groups.push(group);
    yield null;
  }
  const charges = yield* judgeGroups(groups, allowGaps);
  for (const group of groups) yield charges.get(group) ?? null;
}

/** Judges a closed set. It keeps no state, so the same records always get the same verdicts. */
export function verifyCharges(records: readonly MeterRecord[], options: ChargeOptions = {}): Charge[] {
  if (!isArray(records)) throw new SetupError('bad-input', 'verifyCharges() needs an array of records.');
  return atOnce(judgeClosedSet(verifyDocument(handedDocument(records, options), options), options));
}
