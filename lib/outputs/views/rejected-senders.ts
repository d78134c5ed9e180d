// What is heard but rejected, so that a missing key or a loose reading head does not look like silence.
import type { Finding } from '../../core/findings';
import { HOUR_MS, MINUTE_MS } from '../../core/time';
import type { Meter } from '../../store/history/meters';
import { readLatestRejections, type Rejection } from '../../store/rejections';
import type { Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';

export interface RejectedSender {
  name: string | null;
  reason: Finding;
  at: number;
  /** A radio telegram may be a neighbour's, and anyone can hand in a signed record. */
  mayBeForeign: boolean;
}

export interface RejectedSenders {
  /** By meter id: why nothing has been accepted from it since its last reading. */
  known: Map<string, RejectedSender>;
  /** Those of which nothing was ever accepted, the newest first. */
  unknown: RejectedSender[];
}

/** Some radio meters send only once an hour. */
const HEARD_LATELY_MS = HOUR_MS;
/** A line that has been given up, such as a wrong port, should not stay on the dashboard for that long. */
const LINE_HEARD_LATELY_MS = 15 * MINUTE_MS;

/** A damaged or encrypted telegram may show no id. Then only the way it came tells whose it is. */
function isFrom({ record, sender }: Rejection, meter: Meter): boolean {
  if (sender === meter.meterId) return true;
  if (record.meterId !== null || record.source !== meter.source) return false;
  // Without a source, noise may be any meter's, but a sender with a system title is only one of its own format.
  return record.source !== undefined || sender === null || record.format === meter.format;
}

/** The newest word on each meter or line. A line that has fallen silent since has none. */
function keepCurrent(rejections: readonly Rejection[]): Rejection[] {
  const newest = new Map<string | null, Rejection>();
  const silentSources = new Set<string | undefined>();
  for (const rejection of rejections) {
    const { meterId, source, reason } = rejection.record;
    const key = meterId ?? source ?? rejection.sender;
    if (reason?.code === 'meter-silent') silentSources.add(source);
    if (!silentSources.has(source) && !newest.has(key)) newest.set(key, rejection);
  }
  return [...newest.values()];
}

export async function findRejectedSenders(sql: Sql, meters: readonly Meter[], view: View): Promise<RejectedSenders> {
  const senders: RejectedSenders = { known: new Map(), unknown: [] };
  for (const rejection of keepCurrent(await readLatestRejections(sql, Date.now() - HEARD_LATELY_MS))) {
    const { at, sender, record } = rejection;
    const owners = meters.filter((meter) => isFrom(rejection, meter));
    if (!record.reason || owners.some(({ seen }) => seen >= at)) continue;
    const rejected = {
      name: sender && view.meterName(sender),
      reason: record.reason,
      at,
      mayBeForeign: record.format === 'oms' || record.signature !== undefined,
    };
    const isCurrent = rejected.mayBeForeign || at > Date.now() - LINE_HEARD_LATELY_MS;
    if (owners.length === 0 && isCurrent) senders.unknown.push(rejected);
    for (const { meterId } of owners) if (!senders.known.has(meterId)) senders.known.set(meterId, rejected);
  }
  return senders;
}
