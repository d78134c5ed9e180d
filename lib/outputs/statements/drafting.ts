// What the statements of one request share: the month, the tariff with its prices, and the head of each page.
import type { PriceList } from '../../billing/tariffs/price-list';
import type { Tariff } from '../../billing/tariffs/tariff';
import type { Range } from '../../core/calendar';
import type { Finding } from '../../core/findings';
import type { NewStatement } from '../../store/charges/statements';
import { loadPriceList } from '../../store/history/prices';
import type { Sql } from '../../store/sql/driver';
import type { View } from '../../store/view';
import { formatTime, monthSpan } from './month';
import { addUp, type LeftOut, type Statement, type StatementHead, type StatementLine } from './statement';

export interface StatementRequest {
  /** Such as 2026-03. */
  month: string;
  /** An id or a name; empty for the charges that name no user. */
  user?: string;
  meterId?: string;
  tariff?: Tariff;
  issuer?: string;
}

/** A statement that is not issued, with what issuing it would store. */
export interface Draft extends Omit<NewStatement, 'number' | 'month' | 'content' | 'receipts'> {
  statement: Statement;
}

type OwnHead = Pick<StatementHead, 'subject' | 'user' | 'note' | 'meterId' | 'isPartial'>;

export const OTHER_CURRENCY: Finding = {
  code: 'other-currency',
  message: 'This stands on a statement in another currency, and must be corrected in that currency.',
};

export class Drafting {
  readonly span: Range;
  readonly currency: string | null;
  private readonly timeZone: string;
  private prices: { span: Range; list: PriceList } | undefined;

  constructor(
    readonly view: View,
    readonly request: StatementRequest,
  ) {
    this.span = monthSpan(view.calendar, request.month);
    this.currency = request.tariff?.currency ?? null;
    this.timeZone = view.calendar.zone || new Intl.DateTimeFormat().resolvedOptions().timeZone;
  }

  /** The series are read once for all people, and again only when a correction lies outside what was read. */
  async priceList(sql: Sql, tariff: Tariff, needed: Range): Promise<PriceList> {
    const known = this.prices?.span ?? this.span;
    const span = { from: Math.min(known.from, needed.from), to: Math.max(known.to, needed.to) };
    if (!this.prices || span.from < known.from || span.to > known.to)
      this.prices = { span, list: await loadPriceList(sql, tariff, this.view.calendar, span) };
    return this.prices.list;
  }

  formatTime(instant: number): string {
    return formatTime(this.view.calendar, instant);
  }

  /** A reversal in another currency cannot be added to this statement. */
  canReverse({ currency }: Statement): boolean {
    return this.currency === null || this.currency === currency;
  }

  compose(own: OwnHead, lines: StatementLine[], leftOut: LeftOut[]): Statement {
    const { view, request, span, currency } = this;
    return {
      number: null,
      issuedAt: null,
      issuer: request.issuer ?? '',
      month: request.month,
      from: this.formatTime(span.from),
      to: this.formatTime(span.to),
      timeZone: this.timeZone,
      ...own,
      meterName: own.meterId && view.meterName(own.meterId),
      currency,
      ...addUp(lines, currency),
      lines,
      leftOut,
    };
  }
}
