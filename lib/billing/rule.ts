// The one billing rule: a verdict follows from a charge's records, its signer's other records, and the earlier bills.
import type { Finding } from '../core/findings';
import { sha256Hex } from '../core/record';
import { ALREADY_BILLED, billOf, type Bill, type Bills } from './bills';
import { Interleaved } from './counters';
import { judge, type Charge, type ChargeOptions } from './judge';
import type { Place, Step } from './step';

export interface Case {
  /** The records of one charge, in order. */
  steps: readonly Step[];
  /** The signer's other records within `stretchWithGaps(steps)`, and its faults within `timeInside(steps)`. */
  others: readonly Place[];
  /** Stands against a charge in which nothing else is wrong. */
  doubt?: Finding;
}

export interface Ruling {
  charge: Charge;
  /** Present exactly if the charge is billable. */
  bill?: Bill;
}

const ACROSS_ANOTHER: Finding = {
  code: 'not-one-charge',
  message: 'Another charge of this meter begins or ends between this begin and this end.',
};

export function ruleOn({ steps, others, doubt }: Case, bills: Bills, options: ChargeOptions): Ruling {
  const between = others.length > 0 ? new Interleaved(others, steps) : undefined;
  const charge = judge(steps, options, between);
  if (!charge.billable) return { charge };
  const bill = billOf(steps, charge);
  const reason =
    doubt ?? (bills.overlap(bill) ? ALREADY_BILLED : between?.hasAnotherCharge ? ACROSS_ANOTHER : undefined);
  return reason ? { charge: judge(steps, options, between, reason) } : { charge, bill };
}

/** A verdict against a charge must not take the place of its bill in a table that is keyed by id. */
export function apartFromBills(charge: Charge, bills: Bills): Charge {
  if (charge.billable || !bills.hasId(charge.id)) return charge;
  return { ...charge, id: sha256Hex(`after ${charge.id} ${charge.records.at(-1)?.id ?? ''}`) };
}
