// A card for each meter.
import { comparableMeterId } from '../../core/meter-id';
import type { Proof } from '../../core/proof';
import type { Medium } from '../../core/record';
import { silentFrom } from '../../core/silence';
import type { Database } from '../../store/database';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { knownSpan, latestValues, mainRegister } from '../../store/history/registers';
import { slicePage, type Page } from './paging';
import { findPresentPower, type PresentPower } from './present-power';
import { findRejectedSenders, type RejectedSender } from './rejected-senders';
import { findUnit, readUsage, type Usage } from './usage';
import type { WidgetView } from './widget-view';

export interface Card {
  meterId: string;
  name: string;
  medium: Medium;
  proof: Proof;
  unit: string;
  /** The widget's node names it as the one to open on. */
  isFirst: boolean;
  power?: PresentPower;
  today: Usage;
  /** When its readings began, if that was today. */
  firstAt?: number;
  total?: number;
  /** The meter counts each charge from zero, so `total` is the last charge. */
  isChargeTotal: boolean;
  /** Only while it is silent. `isImported` means that it has never sent, and its history came from a file. */
  silence?: { since: number; isImported: boolean; rejected?: RejectedSender };
}

export interface Cards extends Page<Card> {
  /** Also those that the search leaves out. */
  meterCount: number;
  rejected: RejectedSender[];
}

export interface CardsView extends WidgetView {
  /** The id or name of the meter that stands first. */
  firstMeter: string;
}

const CARDS_ON_A_PAGE = 12;

const compact = (text: string): string => text.replace(/\s/g, '').toLowerCase();

function isFirst({ meterId }: Meter, { firstMeter, meterName }: CardsView): boolean {
  if (firstMeter === '') return false;
  return meterName(meterId) === firstMeter || comparableMeterId(meterId) === comparableMeterId(firstMeter);
}

function listMatching(meters: readonly Meter[], search: string, view: CardsView): Meter[] {
  const collator = new Intl.Collator(undefined, { numeric: true });
  return meters
    .map((meter) => ({ meter, name: view.meterName(meter.meterId), rank: isFirst(meter, view) ? 0 : 1 }))
    .filter(({ meter, name }) => compact(`${name}/${meter.meterId}`).includes(compact(search)))
    .sort((left, right) => left.rank - right.rank || collator.compare(left.name, right.name))
    .map(({ meter }) => meter);
}

async function readCard(history: History, meter: Meter, view: CardsView, rejected?: RejectedSender): Promise<Card> {
  const { meterId, medium, proof, seen } = meter;
  const now = Date.now();
  const today = { from: view.calendar.periodStart('day', now), to: view.calendar.periodStart('day', now, 1) };
  const isImported = meter.hasNoReadings === true;
  const isSilent = isImported || now > silentFrom(meter);
  const register = mainRegister(meter);
  const firstAt = knownSpan(meter)?.from ?? 0;
  return {
    meterId,
    name: view.meterName(meterId),
    medium,
    proof,
    unit: findUnit(meter),
    isFirst: isFirst(meter, view),
    power: isSilent ? undefined : findPresentPower(meter, now),
    today: await readUsage(history, meter, today, view),
    firstAt: firstAt > today.from ? firstAt : undefined,
    total: latestValues(meter)[register],
    isChargeTotal: register === 'chargeEnergy',
    silence: isSilent ? { since: seen, isImported, rejected } : undefined,
  };
}

export function readCards({ archive }: Database, view: CardsView, search: string, wanted: number): Promise<Cards> {
  return archive.read(async (history) => {
    const meters = await history.meters();
    const { known, unknown } = await findRejectedSenders(history, meters, view);
    const page = slicePage(listMatching(meters, search, view), wanted, CARDS_ON_A_PAGE);
    const items: Card[] = [];
    for (const meter of page.items) items.push(await readCard(history, meter, view, known.get(meter.meterId)));
    return { ...page, items, meterCount: meters.length, rejected: unknown };
  });
}
