// Where records may be missing between begin and end, one charge can lie inside another, or be cut from the same
// readings with other labels. So the stretch of the meter's counter that each charge covers is remembered.
import { BoundedMap } from '../core/bounded-map';
import type { Finding } from '../core/findings';
import { LIMITS } from '../core/limits';
import { instantOf, type Charge } from './judge';
import type { Step } from './step';

export interface Span {
  from: number;
  to: number;
  begin: string | null;
  end: string | null;
  /** Its records do not prove that nothing else happened in between. */
  isLoose: boolean;
}

export const ALREADY_BILLED: Finding = {
  code: 'already-billed',
  message: 'This charge shares its begin with, or overlaps, another of the same meter that was judged already.',
};

function spanOf(steps: readonly Step[], { begin, end }: Charge): Span | undefined {
  const [first, last] = [steps[0], steps.at(-1)];
  const [from, to] = [first?.counter, last?.lastCounter ?? last?.counter];
  if (typeof from !== 'number' || typeof to !== 'number' || from >= to) return undefined;
  return { from, to, begin, end, isLoose: first?.isMarkUnsigned === true || to - from >= steps.length };
}

/** The times must overlap too, since a counter may have been reset. An unknown time clears nothing. */
function overlap(one: Span, other: Span): boolean {
  if (!(one.isLoose || other.isLoose) || one.from >= other.to || other.from >= one.to) return false;
  return !(instantOf(one.begin) > instantOf(other.end) || instantOf(other.begin) > instantOf(one.end));
}

/** Without the format, since the same EDL40 readings can come in three. */
const meterKeyOf = ({ meterId, records }: Charge): string =>
  `${records[0]?.signature?.publicKey?.slice(-32) ?? ''} ${meterId ?? ''}`;

export class Spans {
  readonly byMeter = new BoundedMap<string, Span[]>(LIMITS.openCharges);

  constructor(private readonly mostForOneMeter: number) {}

  overlaps(steps: readonly Step[], charge: Charge): boolean {
    const span = spanOf(steps, charge);
    return span !== undefined && this.byMeter.get(meterKeyOf(charge))?.some((other) => overlap(span, other)) === true;
  }

  add(steps: readonly Step[], charge: Charge): void {
    const span = spanOf(steps, charge);
    if (!span) return;
    const spans = this.byMeter.get(meterKeyOf(charge)) ?? [];
    if (spans.push(span) > this.mostForOneMeter) spans.shift();
    this.byMeter.renew(meterKeyOf(charge), spans);
  }
}
