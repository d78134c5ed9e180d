// What the dashboard shows of meters.
import { VALUE_UNITS, type ValueName } from '../core/obis';
import { meterRowOf, type MeterRow } from '../store/answers';
import type { Period } from '../core/calendar';
import type { Database } from '../store/database';
import type { Point } from '../store/history/buckets';
import { consumptionOf } from '../store/history/consumption';
import { allMeters, metersNamed, type Meter } from '../store/history/meters';
import type { Rise } from '../store/history/rise';
import { seriesOf } from '../store/history/series';
import type { View } from '../store/view';
import { pageOf, type Page } from './paging';

export interface Card extends MeterRow {
  /** The register that counts what was used, and its unit. */
  register: ValueName;
  unit: string;
  today: { used?: Rise; exported?: Rise };
}

export interface Detail {
  from: number;
  to: number;
  hasEarlier: boolean;
  hasLater: boolean;
  unit: string;
  bars: { start: number; used?: Rise; exported?: Rise }[];
  power: Point[];
}

/** Each bar's period, and the one that a chart spans. */
export const SPANS = { hour: 'day', day: 'month', month: 'year' } as const satisfies Partial<Record<Period, Period>>;

const CARDS_ON_A_PAGE = 12;
const REGISTERS: readonly ValueName[] = ['energyImport', 'heatEnergy', 'volume', 'chargeEnergy'];

const registerOf = ({ latest }: Meter): ValueName => REGISTERS.find((name) => latest[name]) ?? 'energyImport';
let collator: Intl.Collator | undefined;

export async function cardsOf(
  database: Database,
  view: View,
  search: string,
  page: number,
): Promise<Page<Card> & { all: number }> {
  await database.archive.settle();
  const { calendar, nameOf } = view;
  const today = { from: calendar.startOf('day', Date.now()), to: calendar.startOf('day', Date.now(), 1) };
  const compact = (text: string): string => text.replace(/\s/g, '').toLowerCase();
  const order = (collator ??= new Intl.Collator(undefined, { numeric: true }));
  return database.queue.transact('read', async (sql) => {
    const all = (await allMeters(sql)).map((meter) => ({ meter, name: nameOf(meter.meterId) }));
    const found = all.filter(({ meter, name }) => compact(`${name}/${meter.meterId}`).includes(compact(search)));
    const shown = pageOf(
      found.sort((left, right) => order.compare(left.name, right.name)),
      page,
      CARDS_ON_A_PAGE,
    );
    const items: Card[] = [];
    for (const { meter } of shown.items) {
      const register = registerOf(meter);
      const [[used], [exported]] = [
        await consumptionOf(sql, meter, register, today, 'day', calendar),
        await consumptionOf(sql, meter, 'energyExport', today, 'day', calendar),
      ];
      items.push({
        ...meterRowOf(meter, view),
        register,
        unit: VALUE_UNITS[register] ?? '',
        today: { used, exported },
      });
    }
    return { ...shown, items, all: all.length };
  });
}

/** `shift` counts spans from the one in which the meter was last read. */
export function detailOf(
  { queue }: Database,
  { calendar }: View,
  meterId: string,
  per: keyof typeof SPANS,
  shift: number,
): Promise<Detail | null> {
  return queue.transact('read', async (sql) => {
    const [meter] = await metersNamed(sql, [meterId]);
    if (!meter) return null;
    const range = {
      from: calendar.startOf(SPANS[per], meter.at, shift),
      to: calendar.startOf(SPANS[per], meter.at, shift + 1),
    };
    const byStart = async (name: ValueName): Promise<Map<number, Rise>> =>
      new Map((await consumptionOf(sql, meter, name, range, per, calendar)).map((row) => [row.start, row]));
    const [used, exported] = [await byStart(registerOf(meter)), await byStart('energyExport')];
    return {
      ...range,
      hasEarlier: meter.firstAt < range.from,
      hasLater: meter.at >= range.to,
      unit: VALUE_UNITS[registerOf(meter)] ?? '',
      bars: [...calendar.starts(per, range.from, range.to)].map((start) => ({
        start,
        used: used.get(start),
        exported: exported.get(start),
      })),
      power: await seriesOf(sql, meter, 'power', range.from, range.to),
    };
  });
}
