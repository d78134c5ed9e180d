import type { Money } from '../../../lib/outputs/views/charge-month';
import type { Widget } from '../../common/client/context';

export function formatMoney({ words, formats }: Widget, money: (Money & { isEstimate?: boolean }) | undefined): string {
  if (!money) return '';
  if (money.amount === null) return words.charges.priceMissing;
  return `${money.isEstimate ? '≈ ' : ''}${formats.money(money.amount, money.currency)}`;
}
