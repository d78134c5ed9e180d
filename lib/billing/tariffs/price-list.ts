// Which price holds when, for whom: a tariff laid over the calendar and the stored price series.
import type { Calendar, Range } from '../../core/calendar';
import { addDecimals } from '../../core/decimal';
import { quote, type Finding } from '../../core/findings';
import { comparableMeterId } from '../../core/meter-id';
import { countLeading } from '../../core/objects';
import type { Medium } from '../../core/record';
import { DAY_MS, MINUTE_MS } from '../../core/time';
import { checkTariff, QUARTERS_IN_A_DAY, subjectKey, type Rate, type Tariff } from './tariff';

const QUARTER_HOUR_MS = 15 * MINUTE_MS;

/** One interval of a price series. `price` is for a kWh, as exact text. */
export interface SeriesPrice {
  start: number;
  end: number;
  price: string;
}

/** What is to be priced. */
export interface Subject {
  /** A charge's user id, and then its holder's name. */
  users?: readonly string[];
  meterId: string | null;
  medium: Medium;
}

/** Which price is missing. */
export interface PriceGap {
  lacks: 'rate' | 'price' | 'series';
  series?: string;
  from: number;
}

export interface RateSpan extends Range {
  rate: Rate | undefined;
}

/** A time with one price. */
export interface PriceSpan extends RateSpan {
  /** The series' price: 0 without a series, and undefined where none is stored. */
  base: string | undefined;
  /** The rate's own price, which is added to the base. */
  own: string | undefined;
  series: string | undefined;
}

export type Direction = 'import' | 'export';

/** From the properties of a meter-tariff node. Throws `bad-setting`, naming the rate at fault. */
export function readTariff(settings: Record<string, unknown>): Tariff {
  return checkTariff(settings, comparableMeterId);
}

/** Lets a rate's `meterId` be a meter's name. As with users, a rate for the id comes first. */
export function resolveMeterNames(tariff: Tariff, findMeterIds: (name: string) => string[]): Tariff {
  const named = [...tariff.subjects.values()].flatMap((rates) => {
    const { user, meterId: name } = rates[0] ?? {};
    const meterIds = name === undefined ? [] : findMeterIds(name);
    return meterIds.map((meterId) => [subjectKey({ user, meterId: comparableMeterId(meterId) }), rates] as const);
  });
  return { ...tariff, subjects: new Map([...named, ...tariff.subjects]) };
}

/** One price for all charges at all times. The currency may be any text. */
export function flatTariff(price: string, currency: string): Tariff {
  return { ...readTariff({ rates: [{ from: '1900-01-01', price }] }), currency };
}

/** The net price of a unit in a span, or what is missing. */
export function unitPrice({ from, rate, base, own, series }: PriceSpan): string | PriceGap {
  if (!rate) return { lacks: 'rate', from };
  if (base === undefined) return { lacks: 'series', series, from };
  if (own === undefined) return { lacks: 'price', from };
  return base === '0' ? own : addDecimals(base, own);
}

export class PriceList {
  private readonly dates = new Map<string, number>();

  /** Each series is in order of time, and in the tariff's currency. */
  constructor(
    readonly tariff: Tariff,
    readonly calendar: Calendar,
    private readonly series: ReadonlyMap<string, readonly SeriesPrice[]> = new Map(),
  ) {}

  /** The rates that hold, one after the other. At each moment the most specific subject that has a rate wins. */
  rates(subject: Subject, { from, to }: Range): RateSpan[] {
    const candidates = this.candidates(subject);
    const changes = candidates.flat().map((rate) => this.begin(rate));
    const starts = [...new Set([from, ...changes.filter((at) => at > from && at < to)])].sort((a, b) => a - b);
    const spans: RateSpan[] = [];
    starts.forEach((start, index) => {
      const rate = candidates.map((own) => own.findLast((one) => this.begin(one) <= start)).find(Boolean);
      const last = spans.at(-1);
      const end = starts[index + 1] ?? to;
      if (last && last.rate === rate) last.to = end;
      else spans.push({ from: start, to: end, rate });
    });
    return spans;
  }

  /** Spans that follow each other without a gap, each with one price. */
  *prices(subject: Subject, span: Range, direction: Direction = 'import'): Generator<PriceSpan, void> {
    for (const { from, to, rate } of this.rates(subject, span)) {
      const series = direction === 'import' ? rate?.series : rate?.exportSeries;
      const usual = direction === 'import' ? (rate?.price ?? (series && '0')) : (rate?.exportPrice ?? '0');
      const whole: PriceSpan = { from, to, rate, series, base: '0', own: usual };
      for (const part of direction === 'import' && rate?.windows.length ? this.byWindow(whole, rate) : [whole]) {
        if (series === undefined) yield part;
        else yield* this.bySeries(part, this.series.get(series) ?? []);
      }
    }
  }

  explain({ lacks, series = '', from }: PriceGap): Finding {
    const time = new Date(this.calendar.toWallTime(from)).toISOString().slice(0, 16).replace('T', ' ');
    const messages = {
      rate: `The tariff has no rate for this meter or user at ${time}. Add one from that date or earlier.`,
      price: `The rate at ${time} has no price for energy outside its windows or tariff registers. Give it a price.`,
      series: `The series ${quote(series)} has no price in ${this.tariff.currency} for ${time}. Import the prices of that day.`,
    };
    return { code: 'price-missing', message: messages[lacks] };
  }

  private candidates({ users = [], meterId: given, medium }: Subject): (readonly Rate[])[] {
    const meterId = comparableMeterId(given ?? '');
    const subjects = [
      ...(meterId ? users.map((user) => ({ user, meterId })) : []),
      ...users.map((user) => ({ user })),
      ...(meterId ? [{ meterId }] : []),
      { medium },
    ];
    return subjects.map((subject) => this.tariff.subjects.get(subjectKey(subject)) ?? []);
  }

  private begin({ from }: Rate): number {
    const instant = this.dates.get(from) ?? this.calendar.fromWallTime(Date.parse(`${from}T00:00Z`));
    this.dates.set(from, instant);
    return instant;
  }

  private *byWindow(whole: PriceSpan, { windows }: Rate): Generator<PriceSpan, void> {
    const { calendar } = this;
    let current: PriceSpan | undefined;
    for (let at = whole.from; at < whole.to;) {
      // Asking for the zone's offset is slow, so it is done for each quarter hour only around a clock change.
      const offset = calendar.toWallTime(at) - at;
      const isSteady = calendar.toWallTime(at + DAY_MS) - (at + DAY_MS) === offset;
      for (const end = Math.min(whole.to, at + (isSteady ? DAY_MS : 1)); at < end;) {
        const wall = new Date(at + offset);
        const quarter = Math.floor(wall.getTime() / QUARTER_HOUR_MS);
        const window = windows.find(
          ({ quarters, days, months }) =>
            quarters.has(quarter % QUARTERS_IN_A_DAY) &&
            days.has(wall.getUTCDay() || 7) &&
            months.has(wall.getUTCMonth() + 1),
        );
        const own = window?.price ?? whole.own;
        if (current && current.own !== own) yield { ...current, to: at };
        if (!current || current.own !== own) current = { ...whole, from: at, own };
        at = (quarter + 1) * QUARTER_HOUR_MS - offset;
      }
    }
    if (current) yield current;
  }

  private *bySeries(whole: PriceSpan, prices: readonly SeriesPrice[]): Generator<PriceSpan, void> {
    const { rate, series, own } = whole;
    let index = countLeading(prices, ({ end }) => end <= whole.from);
    for (let from = whole.from; from < whole.to;) {
      const next = prices[index];
      const holds = next !== undefined && next.start <= from;
      const to = Math.min(whole.to, (holds ? next.end : next?.start) ?? Infinity);
      yield { from, to, rate, series, own, base: holds ? next.price : undefined };
      if (holds) index++;
      from = to;
    }
  }
}
