// What the page and the CSV of a statement both say, in one language.
import type { Finding } from '../../core/findings';
import { findingIn, type Language } from '../wording';
import type { StatementLine } from './statement';
import { de } from './words/de';
import { en, type StatementWords } from './words/en';

export class Phrases {
  readonly words: StatementWords;

  constructor(readonly language: Language) {
    this.words = { en, de }[language];
  }

  /** `2026-03` as March 2026. */
  month(month: string): string {
    return `${this.words.months.split(' ')[Number(month.slice(5)) - 1] ?? ''} ${month.slice(0, 4)}`;
  }

  reason(reason: Finding, number = 0): string {
    return this.words.reasons(number)[reason.code] ?? findingIn(reason, this.language);
  }

  item({ kind, register = '' }: StatementLine): string {
    const tariff = /T\d$/.exec(register)?.[0];
    return this.words.kind[kind] + (tariff ? `, ${this.words.register(tariff)}` : '');
  }

  /** Empty for a line of the statement's own month. */
  correction({ correction }: StatementLine): string {
    if (!correction) return '';
    const { type, month, number = 0, reason } = correction;
    if (type === 'late') return this.words.late(this.month(month));
    return `${this.words.reversal(this.month(month), number)} ${reason ? this.reason(reason) : this.words.changed}`;
  }
}
