// Decides when a charge whose records come one at a time is put to the billing rule, and whether the verdict is news.
import type { Finding } from '../core/findings';
import { sha256Hex } from '../core/record';
import { atOnce } from '../core/turns';
import { ALREADY_BILLED, billOf, Bills, timesOf, type Bill } from './bills';
import type { Book, Entry } from './book';
import { stretchWithGaps, timeInside } from './counters';
import { chargeIdOf, judge, type Charge, type ChargeOptions } from './judge';
import { apartFromBills, ruleOn } from './rule';
import { splitIntoCharges } from './sequence';
import { hasBegin, hasEnd, isWhole, mayShareSocket, type Step } from './step';

const NEVER_ENDED: Finding = {
  code: 'charge-timeout',
  message: 'No further record of this charge came in time. Check the link to the charger, or raise the timeout.',
};

const INCOMPLETE = new Set(['missing-begin', 'missing-end', 'counter-gap']);

/** The verdict on a record that format version 1 reported, without keeping what it said. */
export const REPORTED = 'reported';

/** How the verdict on a charge begins that lacks nothing but records in between. */
export const ONLY_A_GAP = 'counter-gap ';

/** Equal for verdicts that tell the same. Until the begin is there, neither the id nor a gap is settled. */
function verdictOf({ id, reasons }: Charge, steps: readonly Step[]): string {
  const codes = reasons.map(({ code }) => code);
  return hasBegin(steps) ? `${codes.join()} ${id}` : codes.filter((code) => code !== 'counter-gap').join();
}

const companyOf = (group: readonly Entry[]): string =>
  `${group.length} ${group[0]?.mark ?? ''} ${group.at(-1)?.mark ?? ''}`;

/** The bill that the records would make, over all their time even if the charge is incomplete. */
function outlineOf(steps: readonly Step[]): Bill {
  const [first, last] = [steps[0], steps.at(-1)];
  const begin = steps.flatMap(({ points }) => points).find(({ role }) => role === 'begin')?.time ?? first?.record.time;
  const bill = billOf(steps, { id: chargeIdOf(steps), begin: begin ?? null, end: last?.record.time ?? null });
  return { ...bill, times: timesOf(Math.min(bill.times[0], first?.time ?? Infinity), bill.times[1]) };
}

/** The charge for a record that may touch no other. Its id is its own, so that it cannot displace the real charge. */
export function refusal(step: Step, options: ChargeOptions): Charge {
  const charge = judge([step], options);
  return { ...charge, id: sha256Hex(`refused ${charge.id}`) };
}

export class Clerk {
  constructor(
    private readonly book: Book,
    private readonly options: ChargeOptions,
  ) {}

  /** The verdicts that this record changes; null if it is of a billed charge. */
  async add(step: Step): Promise<Charge[] | null> {
    const { entry, isNew } = (await this.book.hold(step)) ?? {};
    if (!entry) return null;
    const closesGap = isNew === true && step.onGap === 'fail' && (await this.book.closesGap(entry));
    // A sound record in between changes nothing unless it fills a gap, which keeps a long charge cheap.
    const matters = step.begins || step.ends || step.isFault || (closesGap && (await this.book.isFollowed(entry)));
    const charges = matters ? await this.review(entry) : [];
    const isShared = step.socket !== undefined || (step.gateway ?? step.record.meterId) !== step.record.meterId;
    for (const end of closesGap && isShared ? await this.book.endsWithGapAfter(entry) : []) {
      charges.push(...(await this.review(end)));
    }
    return charges;
  }

  /** Judges the record's charge and its neighbours. With a `cutoff`, a charge with no later record is over. */
  async review(anchor: Entry, cutoff = -Infinity): Promise<Charge[]> {
    const all = atOnce(splitIntoCharges(await this.book.around(anchor)));
    const groups = all.filter((group) => group.every((entry) => mayShareSocket(entry, anchor)));
    const own = groups.findIndex((group) => group.some(({ mark }) => mark === anchor.mark));
    const charges: Charge[] = [];
    for (const [index, group] of groups.entries()) {
      const isUnchanged = index !== own && group.every(({ company }) => company === companyOf(group));
      if (own < 0 || Math.abs(index - own) > 1 || isUnchanged) continue;
      const isFollowed = group.some(({ begins }) => begins) && groups[index + 1]?.some(({ begins }) => begins) === true;
      const since = group.reduce((latest, entry) => Math.max(latest, entry.since), 0);
      const isOver = hasEnd(group) || isFollowed;
      if (isOver || since < cutoff || (index === own && anchor.isFault)) {
        charges.push(...(await this.conclude(group, isOver, since < cutoff)));
      }
      if (!isOver && since >= cutoff && anchor.since < cutoff && index === own) await this.book.note(group, { since });
    }
    return charges;
  }

  private async conclude(group: Entry[], isOver: boolean, isTimedOut: boolean): Promise<Charge[]> {
    const { book, options } = this;
    const steps = await book.stepsOf(group);
    const others = await book.others(group, stretchWithGaps(steps), timeInside(steps));
    const bills = new Bills(await book.billsLike(outlineOf(steps)));
    const { charge, bill } = ruleOn({ steps, others }, bills, options);
    if (bill) {
      await book.close(group, bill);
      return [charge];
    }
    const hasFault = group.some(({ isFault }) => isFault);
    const isRepeat = charge.reasons[0]?.code === ALREADY_BILLED.code;
    const isLate = !isRepeat && (bills.hasId(charge.id) || bills.cover(steps));
    // A fault waits for its charge to end, unless that is billed already.
    if (!isOver && !isTimedOut && !isLate) return [];
    const verdict = verdictOf(charge, steps);
    const isKnown =
      group.some((entry) => entry.verdict === verdict) || group.every((entry) => entry.verdict === REPORTED);
    const isNews = !isKnown && (hasEnd(group) || hasFault || !isLate);
    // A whole record cannot be paired otherwise, so it would stay a repeat.
    if (isRepeat && group.every(isWhole)) await book.close(group);
    else await book.note(group, { verdict, company: companyOf(group) });
    if (!isNews) return [];
    const reasons = isLate
      ? [...charge.reasons.filter(({ code }) => !INCOMPLETE.has(code)), ALREADY_BILLED]
      : [...(isOver ? [] : [NEVER_ENDED]), ...charge.reasons];
    return [apartFromBills({ ...charge, reasons }, bills)];
  }
}
