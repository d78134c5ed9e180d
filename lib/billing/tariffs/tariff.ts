// A tariff is a currency and dated rates. This file reads and checks one; it runs in the editor too.
import { compareDecimals, parseDecimal, shiftDecimal } from '../../core/decimal';
import { quote, SetupError } from '../../core/findings';
import { addTo, isArray, isBlank, isObject } from '../../core/objects';
import type { Medium } from '../../core/record';
import { asText } from '../../core/settings';
import { isRealTime } from '../../core/time';

export const MEDIA = ['electricity', 'gas', 'water', 'heat', 'cooling', 'other'] as const satisfies Medium[];
export const QUARTERS_IN_A_DAY = 96;

/** A price that holds at certain local times. */
export interface PriceWindow {
  price: string;
  /** The quarter hours of the day, from 0. */
  quarters: ReadonlySet<number>;
  /** 1 to 7 from Monday. */
  days: ReadonlySet<number>;
  months: ReadonlySet<number>;
}

/** Numbers are exact decimal text. */
export interface Rate {
  /** A local date, such as 2026-01-01. */
  from: string;
  user?: string;
  meterId?: string;
  medium: Medium;
  price?: string;
  series?: string;
  priceT1?: string;
  priceT2?: string;
  windows: PriceWindow[];
  exportPrice?: string;
  exportSeries?: string;
  yearlyCharge?: string;
  kwhPerM3?: string;
  vat?: string;
}

export interface Tariff {
  currency: string;
  /** The rates of each subject, in order of date. */
  subjects: ReadonlyMap<string, readonly Rate[]>;
  /** The price series that its rates name. */
  series: ReadonlySet<string>;
}

export const RATE_NUMBERS = ['price', 'priceT1', 'priceT2', 'exportPrice', 'yearlyCharge', 'kwhPerM3', 'vat'] as const;
export const RATE_TEXTS = ['user', 'meterId', 'series', 'exportSeries'] as const;
const RATE_FIELDS = ['from', 'medium', 'windows', ...RATE_NUMBERS, ...RATE_TEXTS];
const WINDOW_FIELDS = ['from', 'to', 'price', 'days', 'months'];

/** Throws what is wrong with one rate or window, under its name. */
type Refuse = (problem: string) => never;

const readText = (given: unknown): string => (typeof given === 'number' ? String(given) : asText(given));

function readNumber(field: string, given: unknown, refuse: Refuse): string {
  const text = readText(given).replace(',', '.');
  const exact = /^[\d.+-]{1,40}(?:e-\d\d?)?$/.test(text) ? parseDecimal(text) : null;
  return exact === null ? refuse(`${field} must be a number such as 0.32`) : shiftDecimal(exact, 0);
}

/** A misspelt field would silently drop a charge or a tax. */
function checkFields(given: Record<string, unknown>, known: readonly string[], refuse: Refuse): void {
  const unknown = Object.keys(given).find((field) => !known.includes(field));
  if (unknown !== undefined) refuse(`${quote(unknown)} is not one of its fields, which are ${known.join(', ')}`);
}

function readDate(given: unknown, refuse: Refuse): string {
  const [, year, month, day = '01'] = /^(\d{4})-(\d\d)(?:-(\d\d))?$/.exec(asText(given)) ?? [];
  if (!isRealTime([Number(year), Number(month), Number(day), 0, 0, 0]))
    refuse('from must be a date such as 2026-01-01');
  return [year, month, day].join('-');
}

/** History is kept in quarter hours, so a price cannot change between them. */
function readQuarter(field: string, given: unknown, refuse: Refuse): number {
  const [, hour, minute] = /^(\d\d?):(00|15|30|45)$/.exec(asText(given)) ?? [];
  const quarter = 4 * Number(hour) + Number(minute) / 15;
  if (!(quarter <= QUARTERS_IN_A_DAY)) refuse(`${field} must be a time on a quarter hour, such as 22:00`);
  return quarter % QUARTERS_IN_A_DAY;
}

/** A list of numbers, or text such as `1-5, 7`. A range such as `10-3` passes the end. None means all. */
function readNumbers(field: string, given: unknown, most: number, refuse: Refuse): Set<number> {
  const isAll = isBlank(given) || (isArray(given) && given.length === 0);
  const text = isAll ? `1-${most}` : [given].flat().map(readText).join();
  const numbers = new Set<number>();
  for (const part of text.split(',')) {
    const [, first, last = first] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    if (![first, last].every((end) => Number(end) >= 1 && Number(end) <= most))
      refuse(`${field} must be numbers from 1 to ${most}`);
    for (let number = Number(first); number !== Number(last); number = (number % most) + 1) numbers.add(number);
    numbers.add(Number(last));
  }
  return numbers;
}

function readWindow(given: unknown, refuse: Refuse): PriceWindow {
  if (!isObject(given)) return refuse('it must be { from, to, price }');
  checkFields(given, WINDOW_FIELDS, refuse);
  let quarter = readQuarter('from', given.from, refuse);
  const end = readQuarter('to', given.to, refuse);
  const quarters = new Set<number>();
  do {
    quarters.add(quarter);
    quarter = (quarter + 1) % QUARTERS_IN_A_DAY;
  } while (quarter !== end);
  return {
    price: readNumber('price', given.price, refuse),
    quarters,
    days: readNumbers('days', given.days, 7, refuse),
    months: readNumbers('months', given.months, 12, refuse),
  };
}

function contradict(left: PriceWindow, right: PriceWindow): boolean {
  const meet = (field: 'quarters' | 'days' | 'months'): boolean =>
    [...left[field]].some((one) => right[field].has(one));
  return left.price !== right.price && meet('quarters') && meet('days') && meet('months');
}

function readWindows(given: unknown, refuse: Refuse): PriceWindow[] {
  if (isBlank(given)) return [];
  if (!isArray(given)) return refuse('windows must be a list of { from, to, price }');
  const windows = given.map((one, index) => readWindow(one, (problem) => refuse(`in window ${index + 1}, ${problem}`)));
  windows.forEach((window, index) => {
    const other = windows.findIndex((earlier) => contradict(earlier, window));
    if (other >= 0) refuse(`windows ${index + 1} and ${other + 1} overlap and have different prices`);
  });
  return windows;
}

function readRate(given: unknown, refuse: Refuse): Rate {
  if (!isObject(given)) return refuse('it must be { from, price }');
  checkFields(given, RATE_FIELDS, refuse);
  const medium = isBlank(given.medium) ? MEDIA[0] : MEDIA.find((known) => known === given.medium);
  const rate: Rate = {
    from: readDate(given.from, refuse),
    medium: medium ?? refuse(`medium must be one of ${MEDIA.join(', ')}`),
    windows: readWindows(given.windows, refuse),
  };
  for (const field of RATE_NUMBERS) if (!isBlank(given[field])) rate[field] = readNumber(field, given[field], refuse);
  for (const field of RATE_TEXTS.filter((name) => !isBlank(given[name]))) {
    rate[field] = readText(given[field]) || refuse(`${field} must be text`);
    if (/^\$\{.*\}$/.test(rate[field])) refuse(`${field} names a variable that is not set`);
  }
  const { price, series, priceT1, priceT2, windows, vat = '0', kwhPerM3 = '1' } = rate;
  if (!price && !series && windows.length === 0 && !(priceT1 && priceT2)) refuse('it needs a price');
  if (windows.length > 0 && (priceT1 || priceT2)) refuse('it can have windows, or priceT1 and priceT2, but not both');
  if (vat.startsWith('-') || compareDecimals(vat, '100') > 0) refuse('vat must be a percentage from 0 to 100');
  if (compareDecimals(kwhPerM3, '0') <= 0) refuse('kwhPerM3 must be above 0');
  return rate;
}

/** Rates with one key follow each other. A rate that names a user or a meter holds whatever the medium. */
export function subjectKey({ user = '', meterId = '', medium }: Partial<Rate>): string {
  return JSON.stringify(user || meterId ? [user.toUpperCase(), meterId] : [medium]);
}

function nameRate(given: unknown, index: number): string {
  const { from, user, meterId, medium } = isObject(given) ? given : {};
  const details = [from, user, meterId, medium].map(readText).filter(Boolean).join(', ');
  return `Rate ${index + 1}${details && ` (${details})`}`;
}

/** `spellMeterId` gives one spelling for the ids that mean one meter. */
export function checkTariff(
  { currency, rates }: Record<string, unknown>,
  spellMeterId = (meterId: string): string => meterId,
): Tariff {
  if (!isBlank(currency) && !/^[A-Za-z]{3}$/.test(asText(currency)))
    throw new SetupError('bad-setting', 'currency must be a code of three letters, such as EUR.');
  if (!isArray(rates) || rates.length === 0)
    throw new SetupError('bad-setting', 'rates must be a list with at least one { from, price }.');
  const subjects = new Map<string, Rate[]>();
  const series = new Set<string>();
  const positions = new Map<string, number>();
  rates.forEach((given, index) => {
    const refuse: Refuse = (problem) => {
      throw new SetupError('bad-setting', `${nameRate(given, index)}: ${problem}.`);
    };
    const rate = readRate(given, refuse);
    const key = subjectKey({ ...rate, meterId: spellMeterId(rate.meterId ?? '') });
    const twin = positions.get(key + rate.from);
    if (twin !== undefined) refuse(`it overlaps rate ${twin + 1}, which has the same subject and date`);
    positions.set(key + rate.from, index);
    addTo(subjects, key, rate);
    for (const name of [rate.series, rate.exportSeries]) if (name) series.add(name);
  });
  for (const own of subjects.values()) own.sort((left, right) => (left.from < right.from ? -1 : 1));
  return { currency: asText(currency).toUpperCase() || 'EUR', subjects, series };
}
