// A statement as it is sent as JSON and frozen when issued. It holds all that its page and CSV show.
import { sumByVat, toCents, vatOn, type NetAmount } from '../../billing/tariffs/money';
import { divideDecimals, negateDecimal, shiftDecimal, sumDecimals } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import type { Proof } from '../../core/proof';

/** Why a line belongs to an earlier month. */
export interface Correction {
  /** `late` adds what that month's statement lacked, and `reversal` takes back a line of the statement `number`. */
  type: 'late' | 'reversal';
  month: string;
  number?: number;
  /** Of a reversal; absent where the figures have changed. */
  reason?: Finding;
}

/** Numbers are exact decimal text, and times are ISO 8601 in the statement's zone. */
export interface StatementLine {
  kind: 'charge' | 'consumption' | 'feed-in' | 'standing-charge';
  correction?: Correction;
  /** The charge's. */
  id?: string;
  user?: string | null;
  meterId: string | null;
  meterName: string | null;
  /** Of a meter's consumption or feed-in: the name of the value. */
  register?: string;
  begin: string;
  end: string | null;
  /** The two readings. A volume has them in `beginM3` and `endM3`. */
  beginWh: string | null;
  endWh: string | null;
  beginM3?: string | null;
  endM3?: string | null;
  /** Null for a standing charge, and for a volume without `kwhPerM3`. */
  energyWh: string | null;
  volumeM3?: string;
  /** Of a standing charge. */
  days?: string;
  /** Net: for a kWh, else a m³, else a year. */
  price: string | null;
  isAveragePrice: boolean;
  /** Net; null where a price is missing. */
  amount: string | null;
  vat: string | null;
  /** The amount's parts, if the VAT changed within the line. */
  parts?: NetAmount[];
  proof: Proof | null;
  isEstimate: boolean;
  warnings: Finding[];
  priceMissing?: Finding;
}

export interface LeftOut extends Pick<StatementLine, 'id' | 'meterId' | 'meterName' | 'begin' | 'end'> {
  reason: Finding;
  /** The other statement that the reason speaks of. */
  number?: number;
}

export interface StatementHead {
  /** Null until it is issued, as `issuedAt` is. */
  number: number | null;
  issuedAt: string | null;
  issuer: string;
  month: string;
  /** `to` is the first moment of the next month. */
  from: string;
  to: string;
  timeZone: string;
  /** Of a person's charges, or of a meter's consumption. */
  subject: 'person' | 'meter';
  /** The person's name, else the id. Null for a meter, and for the charges that name no user. */
  user: string | null;
  note: string;
  meterId: string | null;
  meterName: string | null;
  /** Null without a tariff. */
  currency: string | null;
  /** A meter's readings do not cover the whole month. */
  isPartial: boolean;
}

export interface Totals {
  /** Without feed-in. */
  energyWh: string;
  volumeM3?: string;
  net: string | null;
  vat: { percent: string; net: string; amount: string }[];
  amount: string | null;
  priceMissing?: Finding;
}

export interface Statement extends StatementHead, Totals {
  lines: StatementLine[];
  leftOut: LeftOut[];
}

export type LinePrice = Pick<StatementLine, 'price' | 'isAveragePrice' | 'amount' | 'vat' | 'parts' | 'priceMissing'>;

export const UNPRICED: LinePrice = { price: null, isAveragePrice: false, amount: null, vat: null };

const AVERAGE_PLACES = 5;

/** Rounds a line, once. Without one `price` for all of its `quantity`, it shows the average. */
export function priceLine(amounts: readonly NetAmount[], quantity: string, price: string | undefined): LinePrice {
  const exact = sumByVat(amounts);
  const parts = exact.map(({ amount, vat }) => ({ amount: toCents(amount), vat }));
  const isAveragePrice = price === undefined && quantity !== '0';
  const sum = (list: NetAmount[]): string => sumDecimals(list.map(({ amount }) => amount));
  return {
    price: isAveragePrice ? shiftDecimal(divideDecimals(sum(exact), quantity, AVERAGE_PLACES), 0) : (price ?? null),
    isAveragePrice,
    amount: toCents(sum(parts)),
    vat: parts.at(-1)?.vat ?? null,
    ...(parts.length > 1 && { parts }),
  };
}

/** The line that undoes another, at the price at which it stood. */
export function reverseLine(line: StatementLine, correction: Correction): StatementLine {
  const { energyWh, volumeM3, days, amount, parts } = line;
  return {
    ...line,
    correction,
    energyWh: energyWh && negateDecimal(energyWh),
    ...(volumeM3 && { volumeM3: negateDecimal(volumeM3) }),
    ...(days && { days: negateDecimal(days) }),
    amount: amount && negateDecimal(amount),
    ...(parts && { parts: parts.map((part) => ({ ...part, amount: negateDecimal(part.amount) })) }),
    warnings: [],
  };
}

export const isReversal = ({ correction }: StatementLine): boolean => correction?.type === 'reversal';

/** As on a utility's bill, VAT is taken once on the sum of the rounded lines. */
export function addUp(lines: readonly StatementLine[], currency: string | null): Totals {
  const used = lines.filter(({ kind }) => kind !== 'feed-in');
  const volumes = used.flatMap(({ volumeM3 }) => volumeM3 ?? []);
  const quantities = {
    energyWh: sumDecimals(used.map(({ energyWh }) => energyWh ?? '0')),
    ...(volumes.length > 0 && { volumeM3: sumDecimals(volumes) }),
  };
  const priceMissing = lines.find((line) => line.priceMissing)?.priceMissing;
  if (currency === null || priceMissing)
    return { ...quantities, net: null, vat: [], amount: null, ...(priceMissing && { priceMissing }) };
  const sums = sumByVat(lines.flatMap(({ parts, amount, vat }) => parts ?? { amount: amount ?? '0', vat }));
  const taxes = sums.flatMap(({ amount, vat }) =>
    vat === null ? [] : { percent: vat, net: toCents(amount), amount: toCents(vatOn(amount, vat)) },
  );
  const total = (list: { amount: string }[]): string => toCents(sumDecimals(list.map(({ amount }) => amount)));
  return { ...quantities, net: total(sums), vat: taxes, amount: total([...sums, ...taxes]) };
}
