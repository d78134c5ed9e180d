// Numbers and times in the viewer's language, and in the database's time zone.
import type { Language } from '../../../lib/outputs/wording';

const CLOCK = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const;

const TIME_STYLES = {
  second: { ...CLOCK, second: '2-digit' },
  clock: CLOCK,
  moment: { day: 'numeric', month: 'short', ...CLOCK },
  fullMoment: { day: 'numeric', month: 'short', year: 'numeric', ...CLOCK },
  dayNumber: { day: 'numeric' },
  weekday: { weekday: 'short' },
  date: { day: 'numeric', month: 'short', year: 'numeric' },
  day: { weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' },
  monthName: { month: 'short' },
  month: { month: 'long', year: 'numeric' },
  year: { year: 'numeric' },
} satisfies Record<string, Intl.DateTimeFormatOptions>;

export type TimeStyle = keyof typeof TIME_STYLES;

/** The larger unit that is shown from a thousand on. */
const THOUSANDS: Partial<Record<string, string>> = { Wh: 'kWh', W: 'kW', VA: 'kVA' };

export class Formats {
  private readonly locale: string;
  private readonly timeZone: string | undefined;
  private readonly timeFormats = new Map<TimeStyle, Intl.DateTimeFormat>();

  constructor(language: Language, timeZone: string) {
    this.locale = navigator.language.startsWith(language) ? navigator.language : language;
    try {
      this.timeZone = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    } catch {
      // An offset, which older browsers do not take.
    }
  }

  number(value: number, least = 0, most = least): string {
    return value.toLocaleString(this.locale, { minimumFractionDigits: least, maximumFractionDigits: most });
  }

  /** As a signed percentage. */
  change(share: number): string {
    return share.toLocaleString(this.locale, { style: 'percent', signDisplay: 'exceptZero' });
  }

  power(value: number, unit = 'W'): string {
    return Math.abs(value) >= 10_000 ? `${this.number(value / 1000, 1)} k${unit}` : `${this.number(value)} ${unit}`;
  }

  /** A meter's total, as on its display. */
  total(value: number, unit: string): string {
    return unit === 'Wh' ? `${this.number(value / 1000, 1)} kWh` : `${this.number(value, 3)} ${unit}`;
  }

  /** What was used. The little of the first minutes must not be rounded to nothing. */
  usage(value: number, unit: string): string {
    if (unit !== 'Wh') return `${this.number(value, 2, value < 1 ? 3 : 2)} ${unit}`;
    if (value > 0 && value < 100) return `${this.number(value, 0, value < 10 ? 1 : 0)} Wh`;
    return `${this.number(value / 1000, value < 1e6 ? 2 : 0)} kWh`;
  }

  /** With every digit that a meter signs. */
  billed(wh: string | number): string {
    return `${this.number(Number(wh) / 1000, 3, 5)} kWh`;
  }

  /** A currency may be any text, but Intl takes only a code. */
  money(amount: string | number, currency: string, mostDigits = 2): string {
    if (!/^[A-Z]{3}$/.test(currency)) return `${this.number(Number(amount), 2, mostDigits)} ${currency}`;
    const digits = { minimumFractionDigits: 2, maximumFractionDigits: mostDigits };
    return Number(amount).toLocaleString(this.locale, { style: 'currency', currency, ...digits });
  }

  /** The labels of an axis, all in one unit and with the digits that tell them apart. */
  ticks(values: readonly number[], unit: string): string[] {
    const larger = values.some((value) => Math.abs(value) >= 1000) ? THOUSANDS[unit] : undefined;
    return values.map((value) => `${this.number(larger ? value / 1000 : value, 0, 6)} ${larger ?? unit}`);
  }

  time(instant: number, style: TimeStyle): string {
    return this.timeFormat(style).format(instant);
  }

  /** `to` is the first instant that is not included. */
  dates(from: number, to: number): string {
    return this.timeFormat('date').formatRange(from, to - 1);
  }

  /** As short as it can be without being mistaken for today's or this year's. */
  recent(instant: number): string {
    const isSame = (style: TimeStyle): boolean => this.time(instant, style) === this.time(Date.now(), style);
    return this.time(instant, isSame('date') ? 'clock' : isSame('year') ? 'moment' : 'fullMoment');
  }

  private timeFormat(style: TimeStyle): Intl.DateTimeFormat {
    const format =
      this.timeFormats.get(style) ??
      new Intl.DateTimeFormat(this.locale, { ...TIME_STYLES[style], timeZone: this.timeZone });
    this.timeFormats.set(style, format);
    return format;
  }
}
