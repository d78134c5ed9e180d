// Is the invoice the signed energy? The wrapper's claim reaches a charge in the hints of its records.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import type { Finding } from '../core/findings';
import type { Charge } from './judge';
import type { MeterRecord } from '../core/record';

const CREDITED: Finding = {
  code: 'invoice-credited',
  message: 'These records came in a credit note, which reverses an earlier invoice. Do not bill them again.',
};

/** Why a billable charge does not belong in a sum of what was charged: it was a discharge, or its invoice was reversed. */
export function whyNotOwed({ warnings }: Pick<Charge, 'warnings'>): Finding | undefined {
  return warnings.find(({ code }) => code === 'export-register' || code === CREDITED.code);
}

/** The same record may come bare, in an invoice and in a credit note. The latest claim counts, and a credit stays. */
export function adoptInvoice(kept: MeterRecord, { hints }: MeterRecord): void {
  const { invoicedWh, invoiceToleranceWh, isCredit } = hints ?? {};
  if (invoicedWh !== undefined) kept.hints = { ...kept.hints, invoicedWh, invoiceToleranceWh };
  if (isCredit) kept.hints = { ...kept.hints, isCredit };
}

/** Only a warning: what is billed is the signed energy, whatever stands beside it. */
export function withInvoice(charge: Charge): Charge {
  const { energyWh, records } = charge;
  const claims = records.map(({ hints }) => hints).filter((hints) => hints !== undefined);
  if (claims.some(({ isCredit }) => isCredit)) return { ...charge, warnings: [...charge.warnings, CREDITED] };
  const wrong = claims.find(({ invoicedWh, invoiceToleranceWh = '0' }) => {
    if (invoicedWh === undefined || energyWh === null) return false;
    return compareDecimals(subtractDecimals(invoicedWh, energyWh).replace('-', ''), invoiceToleranceWh) > 0;
  });
  const invoicedWh = (wrong ?? claims.findLast((claim) => claim.invoicedWh !== undefined))?.invoicedWh;
  if (invoicedWh === undefined) return charge;
  if (!wrong) return { ...charge, invoicedWh };
  const message = `The invoice claims ${invoicedWh} Wh, but the meter signed ${energyWh ?? ''} Wh. Only the signed energy is proven.`;
  return { ...charge, invoicedWh, warnings: [...charge.warnings, { code: 'invoice-differs', message }] };
}
