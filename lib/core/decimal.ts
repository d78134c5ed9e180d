// Exact decimals are plain text such as "-12.50": no exponent, no padding. They never pass through a float.
import { enforceLimit, limitExceeded, LIMITS } from './limits';

function placePoint(negative: boolean, digits: string, exponent: number): string {
  let text = digits;
  if (exponent > 0 && digits !== '0') text += '0'.repeat(exponent);
  if (exponent < 0) {
    const padded = digits.padStart(1 - exponent, '0');
    text = `${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
  }
  return negative && digits !== '0' ? `-${text}` : text;
}

/** `raw` × 10^`exponent`, without trailing zeros after the point. A number must be a safe integer. */
export function scaleInteger(raw: number | bigint, exponent: number): string {
  if (exponent === 0 || raw === 0 || raw === 0n) return String(raw);
  if (Math.abs(exponent) > LIMITS.decimalDigits) throw limitExceeded('decimalDigits');
  const digits = String(raw < 0 ? -raw : raw);
  let end = digits.length;
  let power = exponent;
  for (; power < 0 && digits.charCodeAt(end - 1) === 0x30; power++) end--;
  return placePoint(raw < 0, digits.slice(0, end), power);
}

/** The powers of ten that a float holds exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** `Number(exact)`, where `exact` is `raw` × 10^`exponent`. One operation on exact floats rounds just as parsing does. */
export function toFloat(raw: number | bigint, exponent: number, exact: string): number {
  const power = POWERS_OF_TEN[Math.abs(exponent)];
  if (power === undefined || typeof raw !== 'number' || !Number.isSafeInteger(raw)) return Number(exact);
  return exponent < 0 ? raw / power : raw * power;
}

/** As `scaleInteger`, with the zeros kept, since on a receipt they state the precision. */
export function fixedDecimal(raw: number | bigint, exponent: number): string {
  enforceLimit('decimalDigits', Math.abs(exponent));
  return placePoint(raw < 0, String(raw < 0 ? -raw : raw), exponent);
}

const PLAIN = /^(?:0|[1-9]\d{0,30})(?:\.\d{1,30})?$/;
const WRITTEN = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/** A number as a meter wrote it, less padding and exponent. Trailing zeros stay: they state the precision. */
export function parseDecimal(text: string): string | null {
  if (PLAIN.test(text)) return text;
  const match = WRITTEN.exec(text.trim());
  if (!match) return null;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  if (whole === '' && fraction === '') return null;
  enforceLimit('decimalDigits', whole.length + fraction.length + Math.abs(Number(exponent)));
  return placePoint(sign === '-', (whole + fraction).replace(/^0+(?=\d)/, ''), Number(exponent) - fraction.length);
}

function countPlaces(exact: string): number {
  const point = exact.indexOf('.');
  return point < 0 ? 0 : exact.length - point - 1;
}

/** A sum of two numbers of this many digits is still exact. */
const SAFE_DIGITS = 15;

function paddedDigits(exact: string, places: number): string {
  return exact.replace('.', '') + '0'.repeat(places - countPlaces(exact));
}

/** `exact` × 10^`exponent`, without trailing zeros. */
export function shiftDecimal(exact: string, exponent: number): string {
  if (exact === '0') return exact;
  const digits = exact.replace('.', '');
  return scaleInteger(digits.length <= SAFE_DIGITS ? Number(digits) : BigInt(digits), exponent - countPlaces(exact));
}

export function addDecimals(left: string, right: string): string {
  const places = Math.max(countPlaces(left), countPlaces(right));
  const first = paddedDigits(left, places);
  const second = paddedDigits(right, places);
  const isSafe = first.length <= SAFE_DIGITS && second.length <= SAFE_DIGITS;
  return scaleInteger(isSafe ? Number(first) + Number(second) : BigInt(first) + BigInt(second), -places);
}

export function subtractDecimals(minuend: string, subtrahend: string): string {
  return addDecimals(minuend, subtrahend.startsWith('-') ? subtrahend.slice(1) : `-${subtrahend}`);
}

export function compareDecimals(left: string, right: string): -1 | 0 | 1 {
  const difference = subtractDecimals(left, right);
  if (difference === '0') return 0;
  return difference.startsWith('-') ? -1 : 1;
}

export function sumDecimals(terms: Iterable<string>): string {
  let sum = '0';
  for (const term of terms) sum = addDecimals(sum, term);
  return sum;
}

export function multiplyDecimals(left: string, right: string): string {
  const product = BigInt(left.replace('.', '')) * BigInt(right.replace('.', ''));
  return scaleInteger(product, -countPlaces(left) - countPlaces(right));
}

/**
 * The quotient with exactly `places` digits after the point. A half is rounded away from zero, as in commerce, so that
 * a credit mirrors the amount that it reverses.
 */
export function divideDecimals(dividend: string, divisor: string, places: number): string {
  const common = Math.max(countPlaces(dividend), countPlaces(divisor));
  const numerator = BigInt(paddedDigits(dividend.replace('-', ''), common + places));
  const denominator = BigInt(paddedDigits(divisor.replace('-', ''), common));
  const size = (2n * numerator + denominator) / (2n * denominator);
  return fixedDecimal(dividend.startsWith('-') === divisor.startsWith('-') ? size : -size, -places);
}

/** Rounded as `divideDecimals` does, or padded, to exactly `places` digits after the point. */
export function roundDecimal(exact: string, places: number): string {
  return divideDecimals(exact, '1', places);
}

/** The same number with the other sign, and as many digits. */
export function negateDecimal(exact: string): string {
  if (exact.startsWith('-')) return exact.slice(1);
  return /[1-9]/.test(exact) ? `-${exact}` : exact;
}

/** An exact sum of many products. It is several times as fast as multiplying and adding their texts. */
export class ProductSum {
  /** By the number of places. */
  private readonly sums: (bigint | undefined)[] = [];

  add(exact: string, factor: bigint): void {
    const places = countPlaces(exact);
    const digits = exact.replace('.', '');
    const product = BigInt(digits.length <= SAFE_DIGITS ? Number(digits) : digits) * factor;
    this.sums[places] = (this.sums[places] ?? 0n) + product;
  }

  get total(): string {
    return sumDecimals(Array.from(this.sums, (sum = 0n, places) => scaleInteger(sum, -places)));
  }
}
