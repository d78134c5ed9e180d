// The energy that a wrapper claims, as hints for the records in it.
import { shiftDecimal, subtractDecimals } from '../../core/decimal';
import type { Hints } from '../../core/record';
import type { Registers } from './part';

/**
 * Backends cut or round, so one unit of the last digit is allowed. A whole number counts as having one decimal, since
 * JSON drops ".0", and digits past the fourth are the noise of a float.
 */
export function invoiceInKwh(kwh: string): Hints {
  const decimals = Math.min(4, Math.max(1, kwh.split('.')[1]?.length ?? 0));
  return { invoicedWh: shiftDecimal(kwh, 3), invoiceToleranceWh: shiftDecimal('1', 3 - decimals) };
}

export function invoiceOfRegisters({ meterStart, meterStop }: Registers): Hints | undefined {
  if (!meterStart || !meterStop) return undefined;
  return { invoicedWh: subtractDecimals(meterStop, meterStart), invoiceToleranceWh: '1' };
}
