// Reads which statements are wanted, and in which form, from a message or a node's properties.
import type { Calendar } from '../../core/calendar';
import { SetupError } from '../../core/findings';
import { scalarText } from '../../core/json';
import { isBlank } from '../../core/objects';
import { requireChoice } from '../../core/settings';
import type { Language } from '../wording';
import type { StatementRequest } from './drafting';
import type { FileForm } from './file';
import { readMonth } from './month';

export const ORDER_FIELDS = ['month', 'user', 'meterId', 'form', 'issue', 'issuer', 'language'] as const;

export interface Order extends Omit<StatementRequest, 'tariff'> {
  form: 'json' | FileForm;
  language: Language;
  issue: boolean;
}

function readText(name: string, given: unknown): string | undefined {
  if (isBlank(given)) return undefined;
  const text = scalarText(given);
  if (text === null) throw new SetupError('bad-setting', `${name} must be text.`);
  return text.trim();
}

export function readOrder(given: Record<string, unknown>, calendar: Calendar): Order {
  const issue = typeof given.issue === 'boolean' ? String(given.issue) : given.issue;
  return {
    month: readMonth(given.month, calendar),
    user: readText('user', given.user),
    meterId: readText('meterId', given.meterId),
    issuer: readText('issuer', given.issuer),
    form: requireChoice('form', given.form, ['json', 'html', 'csv', 'zip']),
    language: requireChoice('language', given.language, ['en', 'de']),
    issue: requireChoice('issue', issue, ['false', 'true']) === 'true',
  };
}
