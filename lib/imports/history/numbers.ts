// Numbers as programs and spreadsheets write them.
import { quote } from '../../core/findings';
import { unclearFile } from '../errors';
import type { ImportSettings } from '../settings';
import { parseUnit } from './units';

type DecimalMark = NonNullable<ImportSettings['decimalMark']>;

/** How the sources say that there is no value. */
const GAP = /^(?:|unavailable|unknown|null|none|nan|#?n\/a|#nv|[-–—]+)$/i;
const UNGROUPED = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d\d?)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
/** 1.234 is a little over one in London, and over a thousand in Berlin. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const WITH_UNIT = /^(.*\d)\s?([a-z]\S{0,2})$/i;
const LONGEST = 40;

const otherMark = (mark: DecimalMark): DecimalMark => (mark === '.' ? ',' : '.');

/** Reads the numbers of one column, and notes what they show about the decimal mark. */
export class NumberParser {
  readonly provenMarks = new Set<DecimalMark>();
  /** For each mark, the first number in which it may divide thousands as well. */
  readonly doubts = new Map<DecimalMark, string>();

  /** A spreadsheet's number format may put it behind each number. */
  unit: string | undefined;

  constructor(private readonly decimalMark?: DecimalMark) {}

  /** NaN for a gap, and undefined for text that is no number. */
  parse(text: string, line = 0): number | undefined {
    if (text.length > LONGEST) return undefined;
    if (UNGROUPED.test(text)) {
      const mark = text.includes('.') ? '.' : text.includes(',') ? ',' : undefined;
      if (!mark) return Number(text);
      if (!AMBIGUOUS.test(text)) this.provenMarks.add(mark);
      else if (this.decimalMark === otherMark(mark)) return Number(text.replace(mark, ''));
      else if (!this.doubts.has(mark)) this.doubts.set(mark, `Line ${line}: ${quote(text)}`);
      return Number(text.replace(',', '.'));
    }
    const [, grouping, decimal] = GROUPED.exec(text) ?? [];
    if (grouping === undefined) return GAP.test(text) ? NaN : this.parseWithUnit(text, line);
    if (grouping === '.' || grouping === ',') this.provenMarks.add(otherMark(grouping));
    else if (decimal) this.provenMarks.add(decimal as DecimalMark);
    return Number(text.replaceAll(grouping, '').replace(',', '.'));
  }

  private parseWithUnit(text: string, line: number): number | undefined {
    const [, number = '', unit = ''] = WITH_UNIT.exec(text) ?? [];
    return parseUnit(unit) && unit === (this.unit ??= unit) ? this.parse(number, line) : undefined;
  }
}

/**
 * After the last row: the mark with which the file must be read again, if a mark that was taken for the decimal one
 * divides thousands. `usualMarks` count as decimal where no number shows anything.
 */
export function concludeDecimalMark(parsers: readonly NumberParser[], usualMarks: string): DecimalMark | undefined {
  const proven = new Set(parsers.flatMap(({ provenMarks }) => [...provenMarks]));
  for (const [mark, example] of parsers.flatMap(({ doubts }) => [...doubts])) {
    if (proven.size === 1 && !proven.has(mark)) return otherMark(mark);
    if (proven.size === 2 || (proven.size === 0 && !usualMarks.includes(mark)))
      throw unclearFile(`${example} can have decimals or thousands. Set decimalMark to "." or ",".`);
  }
  return undefined;
}
