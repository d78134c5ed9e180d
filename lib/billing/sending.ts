// What a flow has to be told of its charges, given what it was told before.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import { sha256Hex } from '../core/record';
import { createBill, overlap } from './bills';
import { COUNTER_GAP } from './counters';
import { CREDITED } from './invoice';
import { refuse, userKey, type Charge } from './judge';
import type { Group } from './sequence';
import { hasBegin, hasEnd, type Step } from './step';

export type SentBill = Pick<Charge, 'id' | 'user' | 'begin' | 'end' | 'beginWh' | 'endWh'>;

export interface Sender {
  name: string;
  /** The names of all that are deployed, this one's too. */
  deployed: readonly string[];
  allowGaps: boolean;
  /** A charge with no record since then has timed out. */
  cutoff: number;
}

/** One charge before one sender. Deciding brings `bills` and `told` up to date, and fills in the rest. */
export interface Case<Item extends Step = Step> {
  group: Group<Item>;
  charge: Charge;
  /** When its latest record came. */
  lastAt: number;
  /** Those that were sent and not withdrawn. */
  bills: SentBill[];
  /** The verdicts against its records that were sent last, as their codes. None if it was given no record. */
  told: string[];
  /** What is to be sent now, in order. */
  verdicts: Charge[];
  /** There may be more to tell if no further record comes in time. */
  waits?: boolean;
  /** Its bill may have left without being noted. */
  isRepeated?: boolean;
}

/** In place of a verdict that was sent but not kept. After the second, allowGaps may also have brought a bill. */
export const REPORTED = 'some verdict';
export const MAYBE_BILLED = 'some verdict or bill';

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

export const isSendersOwn = ({ told, bills }: Case): boolean => told.length + bills.length > 0;

const compareWh = (left: string | null, right: string | null): number => compareDecimals(left ?? '0', right ?? '0');

/** Equal for verdicts that tell the same. Until the begin is there, a gap is not settled. */
function listCodes({ reasons }: Charge): string {
  const codes = reasons.map(({ code }) => code);
  return codes.filter((code) => code !== COUNTER_GAP || !codes.includes('missing-begin')).join();
}

/** Whether the bill is for the charge's user, and takes its energy on from a reading. */
function continuesAt(bill: SentBill, charge: Charge, wh: string | null): boolean {
  const isSameUser = userKey(bill.user) === userKey(charge.user);
  return charge.billable && isSameUser && compareWh(bill.beginWh, wh) === 0 && compareWh(bill.endWh, charge.endWh) <= 0;
}

/** The part of a billable charge that follows its last bill, if any. */
function billRest(charge: Charge, last: SentBill | undefined): Charge | undefined {
  if (!last) return charge;
  const energyWh = subtractDecimals(charge.endWh ?? '0', last.endWh ?? '0');
  const rest = { id: sha256Hex(`rest ${last.id}`), begin: last.end, beginWh: last.endWh, energyWh };
  return energyWh === '0' ? undefined : { ...charge, ...rest, warnings: [...charge.warnings, { ...PARTLY_BILLED }] };
}

function decide(one: Case, { allowGaps, cutoff }: Sender): void {
  const { group, told, verdicts } = one;
  // The list may allow a gap for another node's sake.
  const mindsGap = !allowGaps && one.bills.length === 0 && group.steps[0]?.onGap === 'fail';
  const objection = one.charge.warnings.find(
    ({ code }) => code === CREDITED.code || (mindsGap && code === COUNTER_GAP),
  );
  const charge = one.charge.billable && objection ? refuse(one.charge, objection) : one.charge;
  const codes = listCodes(charge);
  const isTold = told.includes(codes) || told.every((verdict) => verdict === REPORTED || verdict === MAYBE_BILLED);
  const isOver = hasEnd(group.steps) || (hasBegin(group.steps) && group.next !== undefined);
  // The records that are missing around a bill are likely on their way, and would only bring the same bill again.
  one.waits = one.lastAt > cutoff && (one.bills.length > 0 ? codes === COUNTER_GAP : !isOver);
  one.isRepeated = allowGaps && told.includes(MAYBE_BILLED);
  one.told = [isTold || !one.waits ? codes : ''];
  if (one.waits) return;
  const sent = one.bills.sort((left, right) => compareWh(left.beginWh, right.beginWh));
  one.bills = [];
  for (const bill of sent) {
    if (continuesAt(bill, charge, one.bills.at(-1)?.endWh ?? charge.beginWh)) one.bills.push(bill);
    else verdicts.push({ ...(charge.billable ? refuse(charge, REPLACED) : charge), withdraws: bill.id });
  }
  const rest = charge.billable && billRest(charge, one.bills.at(-1));
  if (rest) {
    const { id, user, begin, end, beginWh, endWh } = rest;
    one.bills.push({ id, user, begin, end, beginWh, endWh });
    verdicts.push(rest);
  } else if (!charge.billable && verdicts.length === 0 && !isTold)
    verdicts.push(isOver ? charge : refuse(charge, NEVER_ENDED));
}

export function decideWhatToSend(cases: readonly Case[], sender: Sender): void {
  for (const one of cases.filter(({ bills, charge }) => bills.length > 0 && !charge.billable)) {
    const own = createBill(one.group.steps, one.charge);
    const rival = cases.find(({ group, charge }) => charge.billable && overlap(createBill(group.steps, charge), own));
    if (!rival) continue;
    // Another charge has its energy now. The bill passes to that if it fits, and else cannot wait any longer.
    if (one.bills.some((bill) => continuesAt(bill, rival.charge, rival.charge.beginWh))) {
      rival.bills.push(...one.bills.splice(0));
      one.told = [listCodes(one.charge)];
    } else one.lastAt = 0;
  }
  for (const one of cases.filter(isSendersOwn)) decide(one, sender);
}
