import { SetupError, type Finding } from '../core/findings';
import { isArray } from '../core/objects';
import type { MeterRecord } from '../core/record';
import { atOnce, type Work } from '../core/turns';
import type { Parsed } from '../crypto/claim';
import { verifyDocument, type Document } from '../crypto/documents';
import { stepOf } from './facts';
import { groupIntoCharges } from './grouping';
import { parseHanded } from './intake';
import { judge, type Charge, type ChargeOptions } from './judge';
import type { Step } from './step';

export const ALREADY_BILLED: Finding = {
  code: 'already-billed',
  message: 'A charge with the same begin was billed already, with another end.',
};

function* parseAll(records: readonly unknown[], options: ChargeOptions): Generator<Parsed, void> {
  for (const record of records) yield parseHanded(record, options);
}

export function handedDocument(records: readonly unknown[], options: ChargeOptions): Document {
  return { input: null, claims: parseAll(records, options) };
}

/** Judges records that were verified just now. */
export function* judgeClosedSet(records: readonly MeterRecord[], options: ChargeOptions): Work<Charge> {
  const steps: Step[] = [];
  for (const record of records) {
    steps.push(stepOf(record, steps.length));
    yield null;
  }
  const billed = new Set<string>();
  for (const group of groupIntoCharges(steps)) {
    if (!group) {
      yield null;
      continue;
    }
    const { steps: own, reason } = group;
    let charge = judge(own, options);
    if (charge.billable && (reason ?? billed.has(charge.id))) charge = judge(own, options, reason ?? ALREADY_BILLED);
    if (charge.billable) billed.add(charge.id);
    yield charge;
  }
}

/** Judges a closed set. It keeps no state, so the same records always get the same verdicts. */
export function verifyCharges(records: readonly MeterRecord[], options: ChargeOptions = {}): Charge[] {
  if (!isArray(records)) throw new SetupError('bad-input', 'verifyCharges() needs an array of records.');
  const verified = verifyDocument(handedDocument(records, options), options);
  return atOnce(judgeClosedSet(verified, options));
}
