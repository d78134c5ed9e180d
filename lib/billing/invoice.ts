// Is the invoice the signed energy, and does it still stand? The wrappers' claims reach a charge in its records' hints.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import type { Hints, Invoice, MeterRecord } from '../core/record';
import type { Verdict } from '../receipts/facts';

export const CREDITED: Finding = {
  code: 'invoice-credited',
  message: 'These records came in a credit note, which reverses an earlier invoice. Do not bill them again.',
};

const FIELDS = ['invoiceId', 'invoicedWh', 'invoiceToleranceWh', 'invoiceProblem', 'isCredit', 'creditFor'];
const MOST_INVOICES = 100;

/** Why a billable charge does not belong in a sum of what was charged: it was a discharge, or its invoice was reversed. */
export function whyNotOwed({ warnings }: { warnings: readonly Finding[] }): Finding | undefined {
  return warnings.find(({ code }) => code === 'export-register' || code === CREDITED.code);
}

/** Each claim once, in an order that does not depend on how they came. */
function listInvoices(records: readonly MeterRecord[]): Invoice[] {
  const claims = records.flatMap(({ hints }) => (hints ? [hints, ...(hints.otherInvoices ?? [])] : []));
  const texts = new Set(claims.map((claim) => JSON.stringify(claim, FIELDS)));
  texts.delete('{}');
  return [...texts].sort().map((text) => JSON.parse(text) as Invoice);
}

/** The same record may come bare, in an invoice and in a credit note. Gives the first one's labels, and all claims. */
export function mergeHints(first: MeterRecord, second: MeterRecord): Hints | undefined {
  const [invoice, ...others] = listInvoices([first, second]).slice(0, MOST_INVOICES);
  if (!invoice) return first.hints;
  const labels = Object.entries(first.hints ?? {}).filter(([name]) => !FIELDS.includes(name));
  return { ...Object.fromEntries(labels), ...invoice, ...(others.length > 0 && { otherInvoices: others }) };
}

const magnitude = (exact = '0'): string => exact.replace('-', '');

const isWithin = (one: string, other: string, tolerance = '0'): boolean =>
  compareDecimals(magnitude(subtractDecimals(one, other)), tolerance) <= 0;

/** OCPI's ids are the same in either letter case. */
const isSameId = (one?: string, other?: string): boolean => one?.toUpperCase() === other?.toUpperCase();

const isSameAmount = (one: Invoice, other: Invoice): boolean =>
  [one, other].some(({ invoiceToleranceWh }) =>
    isWithin(magnitude(one.invoicedWh), magnitude(other.invoicedWh), invoiceToleranceWh),
  );

/** One document may come by two ways, which round its figure differently. */
const isCopy = (one: Invoice, other: Invoice): boolean =>
  one.invoiceId !== undefined &&
  isSameId(one.invoiceId, other.invoiceId) &&
  isSameId(one.creditFor, other.creditFor) &&
  isSameAmount(one, other);

/** Each credit note reverses one invoice: the one that it names, else one of its amount, else any. */
function withoutCredited(claims: readonly Invoice[], credits: readonly Invoice[]): Invoice[] {
  let standing = claims.filter(({ isCredit, invoiceId }) => !isCredit && invoiceId !== undefined);
  const distinct = credits.filter((credit, index) => !credits.slice(0, index).some((other) => isCopy(credit, other)));
  for (const credit of distinct.sort((one, other) => +!one.creditFor - +!other.creditFor)) {
    const named = standing.filter(({ invoiceId }) => !credit.creditFor || isSameId(invoiceId, credit.creditFor));
    const reversed = named.find((invoice) => isSameAmount(invoice, credit)) ?? named[0];
    if (reversed) standing = standing.filter((invoice) => !isCopy(invoice, reversed));
  }
  return standing;
}

/** Gives the invoiced energy. It only warns: what is billed is the signed energy, whatever stands beside it. */
export function checkInvoices(
  records: readonly MeterRecord[],
  energyWh: string | null,
  verdict: Verdict,
): string | undefined {
  if (records.every(({ hints }) => !hints)) return undefined;
  const claims = listInvoices(records);
  const credits = claims.filter(({ isCredit }) => isCredit);
  const standing = credits.length > 0 ? withoutCredited(claims, credits) : claims;
  if (credits.length > 0 && standing.length === 0) verdict.warn(CREDITED.code, CREDITED.message);
  const differs = ({ invoicedWh, invoiceToleranceWh }: Invoice): boolean =>
    invoicedWh !== undefined && energyWh !== null && !isWithin(invoicedWh, energyWh, invoiceToleranceWh);
  const wrong = standing.find(differs)?.invoicedWh;
  const invoicedWh = wrong ?? standing.find((claim) => claim.invoicedWh !== undefined)?.invoicedWh;
  const problem = standing.find(({ invoiceProblem }) => invoiceProblem)?.invoiceProblem;
  if (wrong !== undefined) {
    const message = `The invoice claims ${wrong} Wh, but the meter signed ${energyWh ?? ''} Wh. Only the signed energy is proven.`;
    verdict.warn('invoice-differs', message);
  }
  if (problem && invoicedWh === undefined) verdict.warn('invoice-unreadable', problem);
  return invoicedWh;
}
