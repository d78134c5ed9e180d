// Amounts of money. They are exact until a line is rounded, which happens once.
import { addDecimals, multiplyDecimals, roundDecimal, shiftDecimal, sumDecimals } from '../../core/decimal';

/** Where a share has to be divided out, it keeps this many places until its line is rounded. */
export const SHARE_PLACES = 18;

/** An amount, and the VAT in percent that is still to be added to it. */
export interface NetAmount {
  amount: string;
  vat: string | null;
}

export const toCents = (exact: string): string => roundDecimal(exact, 2);

export const vatOn = (net: string, percent: string): string => shiftDecimal(multiplyDecimals(net, percent), -2);

export const withVat = ({ amount, vat }: NetAmount): string => (vat ? addDecimals(amount, vatOn(amount, vat)) : amount);

/** One sum for each rate of VAT. */
export function sumByVat(amounts: Iterable<NetAmount>): NetAmount[] {
  const sums = new Map<string | null, string>();
  for (const { amount, vat } of amounts) sums.set(vat, addDecimals(sums.get(vat) ?? '0', amount));
  return [...sums].map(([vat, amount]) => ({ amount, vat }));
}

/** The sum with VAT, rounded once. */
export function grossTotal(amounts: Iterable<NetAmount>): string {
  return toCents(sumDecimals(sumByVat(amounts).map(withVat)));
}
