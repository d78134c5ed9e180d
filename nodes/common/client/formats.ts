// Numbers and times in the viewer's language, and in the database's time zone.
import type { Language } from '../../../lib/outputs/wording';

export const TIMES = {
  clock: { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' },
  moment: { day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit', hourCycle: 'h23' },
  dayNumber: { day: 'numeric' },
  day: { weekday: 'short', day: 'numeric', month: 'short', year: 'numeric' },
  monthName: { month: 'short' },
  month: { month: 'long', year: 'numeric' },
  year: { year: 'numeric' },
} satisfies Record<string, Intl.DateTimeFormatOptions>;

export class Formats {
  private readonly locale: string;
  private readonly timeZone: string | undefined;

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

  power(watts: number): string {
    return Math.abs(watts) >= 10_000 ? `${this.number(watts / 1000, 1)} kW` : `${this.number(watts)} W`;
  }

  /** Wh are shown as kWh. */
  amount(value: number, unit: string, digits = 2): string {
    return unit === 'Wh' ? `${this.number(value / 1000, digits)} kWh` : `${this.number(value, digits)} ${unit}`;
  }

  /** With every digit that a meter signs. */
  billed(wh: string | number): string {
    return `${this.number(Number(wh) / 1000, 3, 5)} kWh`;
  }

  time(instant: number, style: keyof typeof TIMES): string {
    return new Date(instant).toLocaleString(this.locale, { ...TIMES[style], timeZone: this.timeZone });
  }
}
