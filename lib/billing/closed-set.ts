import { SetupError } from '../core/findings';
import { isArray } from '../core/objects';
import type { MeterRecord } from '../core/record';
import { atOnce, type Work } from '../core/turns';
import type { Parsed } from '../trust/claim';
import { verifyDocument, type Document } from '../trust/documents';
import { stepOf, type Step } from './step';
import { groupIntoCharges } from './grouping';
import { parseHanded } from './intake';
import { judge, type Charge, type ChargeOptions } from './judge';
import { ALREADY_BILLED, Spans } from './spans';

const SPANS_FOR_ONE_METER = 1000;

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
  const spans = new Spans(SPANS_FOR_ONE_METER);
  for (const group of groupIntoCharges(steps)) {
    if (!group) {
      yield null;
      continue;
    }
    const { steps: own, reason } = group;
    let charge = judge(own, options);
    const isRepeat = charge.billable && (billed.has(charge.id) || spans.overlaps(own, charge));
    if (charge.billable && (reason ?? isRepeat)) charge = judge(own, options, reason ?? ALREADY_BILLED);
    if (charge.billable) {
      billed.add(charge.id);
      spans.add(own, charge);
    }
    yield charge;
  }
}

/** Judges a closed set. It keeps no state, so the same records always get the same verdicts. */
export function verifyCharges(records: readonly MeterRecord[], options: ChargeOptions = {}): Charge[] {
  if (!isArray(records)) throw new SetupError('bad-input', 'verifyCharges() needs an array of records.');
  const verified = verifyDocument(handedDocument(records, options), options);
  return atOnce(judgeClosedSet(verified, options));
}
