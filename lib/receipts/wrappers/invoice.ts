// The energy that a wrapper claims, as hints for the records in it.
import { compareDecimals, parseDecimal, shiftDecimal, subtractDecimals } from '../../core/decimal';
import { quote } from '../../core/findings';
import { scalarText } from '../../core/json';
import { isBlank } from '../../core/objects';
import type { Hints } from '../../core/record';

/** One figure of an invoice and how far its digits let it be off, or why it cannot be used. */
export type Figure = { wh: string; toleranceWh: string } | { problem: string };

type Unit = 'Wh' | 'kWh';

const LONGEST_FIGURE = 60;
/** A spreadsheet keeps a cell as text by a leading apostrophe, or by writing it as ="…". */
const CELL = /^(?:'|=")?([^a-z"]*?(?:e[+-]?\d\d?)?)\s*(k?Wh)?"?$/i;
const GROUPED_BY_GAPS = /^[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?$/;
const GROUPED_BY_POINTS = /^[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:\.\d{3}|,\d+)$/;
const GROUPED_BY_COMMAS = /^[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:,\d{3}|\.\d+)$/;
/** Its one mark may group thousands or begin the decimals. */
const TWO_READINGS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

function withoutGrouping(written: string): string {
  if (GROUPED_BY_GAPS.test(written)) return written.replace(/[\s'’]/g, '');
  if (GROUPED_BY_POINTS.test(written)) return written.replaceAll('.', '');
  return GROUPED_BY_COMMAS.test(written) ? written.replaceAll(',', '') : written;
}

/**
 * Backends cut or round, so one unit of the last digit is allowed. A whole number counts as having one decimal, since
 * JSON drops ".0", and digits past the fourth are the noise of a float.
 */
function fromKwh(kwh: string): Figure {
  const decimals = Math.min(4, Math.max(1, kwh.split('.')[1]?.length ?? 0));
  return { wh: shiftDecimal(kwh, 3), toleranceWh: shiftDecimal('1', 3 - decimals) };
}

function unusable(text: string, why: string): Figure {
  return { problem: `The invoice's figure ${quote(text)} ${why}, so it was not compared with the signed energy.` };
}

/** Undefined if there is none. `fieldUnit` holds unless the text names its own. */
export function readFigure(value: unknown, fieldUnit: Unit): Figure | undefined {
  if (isBlank(value)) return undefined;
  const text = scalarText(value)?.trim() ?? `(${typeof value})`;
  const [, written = '', unit = fieldUnit] = (text.length > LONGEST_FIGURE ? null : CELL.exec(text)) ?? [];
  const exact = parseDecimal(withoutGrouping(written).replace(',', '.'));
  if (exact === null) return unusable(text, 'is no number in Wh or kWh');
  // Three decimals are the usual way to write kWh, whereas Wh are whole as a rule.
  if (unit.toLowerCase() === 'kwh') return fromKwh(exact);
  if (typeof value === 'number' || !TWO_READINGS.test(written)) return { wh: shiftDecimal(exact, 0), toleranceWh: '1' };
  return unusable(text, `is ambiguous: it may mean ${written.replace(/[.,]/, '')} Wh or ${shiftDecimal(exact, 0)} Wh`);
}

/** The energy between two readings of a register. */
export function subtractFigures(end: Figure | undefined, start: Figure | undefined): Figure | undefined {
  if (start && 'problem' in start) return start;
  if (end && 'problem' in end) return end;
  if (!start || !end) return undefined;
  const toleranceWh = compareDecimals(start.toleranceWh, end.toleranceWh) > 0 ? start.toleranceWh : end.toleranceWh;
  return { wh: subtractDecimals(end.wh, start.wh), toleranceWh };
}

export function invoiceHints(energy: Figure | undefined): Hints {
  if (!energy) return {};
  if ('problem' in energy) return { invoiceProblem: energy.problem };
  return { invoicedWh: energy.wh, invoiceToleranceWh: energy.toleranceWh };
}
