// Dates and times as programs and spreadsheets write them.
import { quote } from '../../core/findings';
import { HOUR_MS, isRealTime, MINUTE_MS } from '../../core/time';
import { unclearFile } from '../errors';
import type { ImportSettings } from '../settings';

export interface Time {
  /** Milliseconds since 1970. A local time is counted as if it were UTC. */
  at: number;
  form: 'instant' | 'local' | 'date';
}

type DateOrder = NonNullable<ImportSettings['dateOrder']>;

const DATE = /^(\d{1,4})([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)(?:T|,? +|$)/i;
const CLOCK =
  /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])m|uhr)? ?(?:(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?)$/i;
/** Seconds, milliseconds, microseconds or nanoseconds, from 2001 on. */
const EPOCH = /^([1-9]\d{9})(?:(\d{3})(?:\d{3}){0,2})?(?:\.\d+)?$/;

/** In English, German and Dutch. */
const MONTHS = 'jan|jän feb mar|mär|mrz|mrt|maa apr may|mai|mei jun jul aug sep oct|okt nov dec|dez'.split(' ');
const NAMED_DATE = /^(?:(\d\d?)\.?[ -](\p{L}{3,9})\.?[ -]|(\p{L}{3,9})\.? (\d\d?), )(?=\d\d)/u;

/** `1 Feb 2026` and `Feb 1, 2026` become `1.2.2026`. */
function numberMonth(text: string): string {
  return text.replace(NAMED_DATE, (written, day?: string, name?: string, firstName?: string, laterDay?: string) => {
    const short = (name ?? firstName ?? '').slice(0, 3).toLowerCase();
    const month = MONTHS.findIndex((names) => names.split('|').includes(short)) + 1;
    return month > 0 ? `${day ?? laterDay ?? ''}.${month}.` : written;
  });
}

export const isClock = (text: string): boolean => CLOCK.test(text);
export const isEpoch = (text: string): boolean => EPOCH.test(text);

/** Milliseconds after midnight, less the offset if there is one. */
function parseClock(text: string): Time | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = 0, fraction = '', half, utc, sign, zoneHours = 0, zoneMinutes = 0] = match;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  const clock = hour * HOUR_MS + Number(minutes) * MINUTE_MS + Number(seconds) * 1000;
  if (clock > 24 * HOUR_MS || Number(minutes) > 59 || Number(seconds) > 59 || Number(zoneHours) > 14) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * HOUR_MS + Number(zoneMinutes) * MINUTE_MS);
  return { at: clock + Number(fraction.padEnd(3, '0').slice(0, 3)) - offset, form: utc || sign ? 'instant' : 'local' };
}

/** Reads the times of one file, and notes what they show about the order of day and month. */
export class TimeParser {
  private readonly examples: Partial<Record<DateOrder | 'either', string>> = {};
  /** Rows come day by day. */
  private lastDate = '';
  private lastMidnight = NaN;

  /** `dayFirstWith` are the separators with which the source is known to put the day first. */
  constructor(
    private readonly order?: DateOrder,
    private readonly dayFirstWith = '',
  ) {}

  parse(text: string, line = 0): Time | undefined {
    const date = DATE.exec(text) ?? DATE.exec(numberMonth(text));
    if (!date) {
      const [, seconds, milliseconds = '000'] = EPOCH.exec(text) ?? [];
      return seconds === undefined ? undefined : { at: Number(seconds + milliseconds), form: 'instant' };
    }
    if (date[0] !== this.lastDate) this.lastMidnight = this.parseDate(date, line);
    this.lastDate = date[0];
    const rest = date.input.slice(date[0].length);
    const clock = rest === '' ? { at: 0, form: 'date' as const } : parseClock(rest);
    return clock && !Number.isNaN(this.lastMidnight)
      ? { at: this.lastMidnight + clock.at, form: clock.form }
      : undefined;
  }

  /** After the last row: the order in which the file must be read again, if it was read in the wrong one. */
  conclude(): DateOrder | undefined {
    const { dmy, mdy, either } = this.examples;
    if (this.order) return undefined;
    if (dmy && mdy) throw unclearFile(`${dmy} has the day first, but ${mdy} has the month first. Write them alike.`);
    if (either && !dmy && !mdy)
      throw unclearFile(`${either} can have the day or the month first. Set dateOrder to dmy or mdy.`);
    return mdy ? 'mdy' : undefined;
  }

  private parseDate([text, first = '', separator = '', second, third = '']: RegExpExecArray, line: number): number {
    let year = Number(first);
    let month = Number(second);
    let day = Number(third);
    if (first.length <= 2) {
      year = third.length === 2 ? 2000 + day : day;
      day = Number(first);
      if (separator !== '.' && day !== month) {
        const shown = day > 12 ? 'dmy' : month > 12 ? 'mdy' : 'either';
        if (shown !== 'either' || !this.dayFirstWith.includes(separator))
          this.examples[shown] ??= `Line ${line}: ${quote(text.trim())}`;
        if ((this.order ?? shown) === 'mdy') {
          day = month;
          month = Number(first);
        }
      }
    }
    return isRealTime([year, month, day, 0, 0, 0]) ? Date.UTC(year, month - 1, day) : NaN;
  }
}
