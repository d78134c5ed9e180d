// What the billing of single records needs from a database. All calls belong to one transaction.
import type { Bill } from './bills';
import type { Place, Step } from './step';

/** A record that is not billed. */
export interface Entry extends Place {
  /** Stands for the record under its key. */
  mark: string;
  series: string;
  signer: string;
  /** When the latest record of its charge came, as far as is known, in Unix milliseconds. */
  since: number;
  /** The verdict that was last given on it, and a digest of the group of records that got it. Null while it waits. */
  verdict: string | null;
  company: string | null;
}

export type Range = readonly [from: number, to: number];

export interface Book {
  /** Stores the record, unless it is known. Null if it is billed. */
  hold(step: Step): Promise<{ entry: Entry; isNew: boolean } | null>;
  /** Whether the signer's records just before and just after it are both there. */
  closesGap(entry: Entry): Promise<boolean>;
  /** Whether its series has an unbilled record with a higher counter. */
  isFollowed(entry: Entry): Promise<boolean>;
  /** The unbilled records of its series: all of its own charge, and of the charges on either side. */
  around(entry: Entry): Promise<Entry[]>;
  /** Ends of charges with a gap, which this record of the same signer may fill. */
  endsWithGapAfter(entry: Entry): Promise<Entry[]>;
  /** The signer's records in a stretch of its counter, billed or not, and its faults in a time, but for `own`. */
  others(own: readonly Entry[], stretch: Range | undefined, time: Range | undefined): Promise<Place[]>;
  /** Verified again, under the present keys. */
  stepsOf(entries: readonly Entry[]): Promise<Step[]>;
  /** At least the bill with this id, and those of the meter that touch these times. */
  billsLike(bill: Bill): Promise<Bill[]>;
  note(entries: readonly Entry[], changes: Partial<Pick<Entry, 'since' | 'verdict' | 'company'>>): Promise<void>;
  /** Takes the records out of play for good. */
  close(entries: readonly Entry[], bill?: Bill): Promise<void>;
}
