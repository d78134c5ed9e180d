// What a flow has to be told of a charge, given what it was told before.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import { sha256Hex } from '../core/record';
import { COUNTER_GAP } from './counters';
import { CREDITED } from './invoice';
import { refuse, userKey, type Charge } from './judge';
import type { Group } from './sequence';
import { hasBegin, hasEnd } from './step';

export type SentBill = Pick<Charge, 'id' | 'user' | 'begin' | 'end' | 'beginWh' | 'endWh'>;

/** What has left one node about one charge. */
export interface Sent {
  /** Those that have not been withdrawn. */
  bills: SentBill[];
  /** The last verdict against the charge, as `summarise` gives it. */
  verdict: string;
}

const NEVER_ENDED: Finding = {
  code: 'charge-timeout',
  message: 'No further record of this charge came in time. Check the link to the charger, or raise the timeout.',
};
const REPLACED: Finding = {
  code: 'bill-replaced',
  message: 'Later records show that this bill had the wrong readings or user. The right bill follows on output 1.',
};
const PARTLY_BILLED: Finding = {
  code: 'partly-billed',
  message: 'The meter has signed a later end for a charge that was billed. This bill is for the rest alone.',
};

export const toSentBill = ({ id, user, begin, end, beginWh, endWh }: Charge): SentBill => ({
  id,
  user,
  begin,
  end,
  beginWh,
  endWh,
});

/** Equal for verdicts that tell the same. Until the begin is there, a gap is not settled. */
export function summarise({ reasons }: Charge): string {
  const codes = reasons.map(({ code }) => code);
  return codes.filter((code) => code !== COUNTER_GAP || !codes.includes('missing-begin')).join();
}

const compareWh = (left: string | null, right: string | null): number => compareDecimals(left ?? '0', right ?? '0');

/** Whether the bill is for the charge's user, and takes its energy on from a reading. */
export function continuesAt(bill: SentBill, charge: Charge, wh: string | null): boolean {
  const isSameUser = userKey(bill.user) === userKey(charge.user);
  return charge.billable && isSameUser && compareWh(bill.beginWh, wh) === 0 && compareWh(bill.endWh, charge.endWh) <= 0;
}

/** The part of a billable charge that follows its last bill, if any. */
function billRest(charge: Charge, last: SentBill | undefined): Charge | undefined {
  if (!last) return charge;
  const energyWh = subtractDecimals(charge.endWh ?? '0', last.endWh ?? '0');
  if (energyWh === '0') return undefined;
  const id = sha256Hex(`rest ${last.id}`);
  return {
    ...charge,
    id,
    begin: last.end,
    beginWh: last.endWh,
    energyWh,
    warnings: [...charge.warnings, { ...PARTLY_BILLED }],
  };
}

/**
 * Gives the verdicts to send, in order, and what has been sent once they are. It `waits` if there may be more to tell
 * when no further record comes in time.
 */
export function decideWhatToSend(
  listed: Charge,
  group: Group,
  sent: Sent,
  node: { allowGaps: boolean; isOverdue: boolean },
): Sent & { verdicts: Charge[]; waits: boolean } {
  const { steps, next } = group;
  // The list may allow a gap for another node's sake.
  const minds = !node.allowGaps && sent.bills.length === 0 && steps[0]?.onGap === 'fail';
  const objection = listed.warnings.find(({ code }) => code === CREDITED.code || (minds && code === COUNTER_GAP));
  const charge = listed.billable && objection ? refuse(listed, objection) : listed;
  const verdict = summarise(charge);
  const isOver = hasEnd(steps) || (hasBegin(steps) && next !== undefined);
  // The records that are missing around a bill are likely on their way, and would only bring the same bill again.
  const mayMend = sent.bills.length > 0 ? verdict === COUNTER_GAP : !isOver;
  if (mayMend && !node.isOverdue) return { ...sent, verdicts: [], waits: true };
  const bills: SentBill[] = [];
  const verdicts: Charge[] = [];
  for (const bill of sent.bills.toSorted((left, right) => compareWh(left.beginWh, right.beginWh))) {
    if (continuesAt(bill, charge, bills.at(-1)?.endWh ?? charge.beginWh)) bills.push(bill);
    else verdicts.push({ ...(charge.billable ? refuse(charge, REPLACED) : charge), withdraws: bill.id });
  }
  const rest = charge.billable ? billRest(charge, bills.at(-1)) : undefined;
  if (rest) return { bills: [...bills, toSentBill(rest)], verdict, verdicts: [...verdicts, rest], waits: false };
  if (!charge.billable && verdicts.length === 0 && verdict !== sent.verdict)
    verdicts.push(isOver ? charge : refuse(charge, NEVER_ENDED));
  return { bills, verdict, verdicts, waits: false };
}
