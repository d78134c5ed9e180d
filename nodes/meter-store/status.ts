// Green only while all that comes is accepted. Rejected data is stored too, but enters no chart.
import type { Node } from 'node-red';
import type { Charge } from '../../lib/billing/judge';
import { whichMeter } from '../../lib/core/meter-id';
import type { MeterRecord } from '../../lib/core/record';
import { MINUTE_MS } from '../../lib/core/time';
import { findRejection } from '../../lib/store/charges/handed';
import { showStatus } from '../common/status';

/** A meter node repeats a lasting complaint once a minute. Other meters' good records must not hide it meanwhile. */
const SHOWN_MS = 2 * MINUTE_MS;
const LONGEST_TEXT = 60;

interface Outcome {
  /** A telegram that cannot be read has no meter id, but it has the source of those that can. */
  origin: string | null;
  name: string;
  code: string | undefined;
}

function describe(item: MeterRecord | Charge): Outcome {
  if ('billable' in item)
    return { origin: null, name: 'charge', code: item.billable ? undefined : (item.reasons[0]?.code ?? 'unbillable') };
  const meter = whichMeter(item);
  // The end of an id tells two meters of one kind apart.
  const name = meter?.replace(/^.{2,}(.{15})$/s, '…$1') ?? 'record';
  return { origin: item.source ?? meter, name, code: findRejection(item) };
}

/** Gives the function that shows what has just been stored. */
export function createStoreStatus(node: Node): (items: readonly (MeterRecord | Charge)[]) => void {
  let last: { outcome: Outcome; at: number } | undefined;
  return (items) => {
    const now = performance.now();
    const outcomes = items.map(describe);
    const rejected = outcomes.findLast(({ code }) => code !== undefined);
    const origin = last?.outcome.origin ?? null;
    if (rejected) last = { outcome: rejected, at: now };
    else if (origin === null || now - (last?.at ?? 0) > SHOWN_MS || outcomes.some((each) => each.origin === origin))
      last = undefined;
    if (last)
      showStatus(node, 'yellow', `${last.outcome.name} rejected: ${last.outcome.code ?? ''}`, 'ring', LONGEST_TEXT);
    else showStatus(node, 'green', 'stored');
  };
}
