// Numbers and times as a statement's page prints them.
import { roundDecimal, shiftDecimal } from '../../core/decimal';
import type { StatementWords } from './words/en';

/** With at least `places` digits after the mark. It never rounds. */
export function formatNumber({ decimalMark, thousandsMark }: StatementWords, exact: string, places = 0): string {
  const [whole = '', fraction = ''] = exact.split('.');
  const digits = fraction.padEnd(places, '0');
  return whole.replace(/\B(?=(?:\d{3})+$)/g, thousandsMark).replace('-', '−') + (digits && decimalMark + digits);
}

/** Signed readings keep every digit. Others may be interpolated, and more than three places would claim too much. */
export function formatKWh(words: StatementWords, wh: string, isSigned: boolean, places = 3): string {
  const kWh = shiftDecimal(wh, -3);
  return formatNumber(words, isSigned ? kWh : roundDecimal(kWh, 3), places);
}

export function formatDate(words: StatementWords, time: string): string {
  return words.date(time.slice(0, 4), time.slice(5, 7), time.slice(8, 10));
}

export function formatDateTime(words: StatementWords, time: string): string {
  return `${formatDate(words, time)} ${time.slice(11, 16)}`;
}

/** Such as `1–3, 7`. */
export function formatPositions(positions: readonly number[]): string {
  const runs: number[][] = [];
  for (const position of positions) {
    const run = runs.at(-1);
    if (run?.at(-1) === position - 1) run.splice(1, 1, position);
    else runs.push([position]);
  }
  return runs.map((run) => run.join('–')).join(', ');
}
