// Statements for those who only look: nothing here issues one.
import { SetupError } from '../../core/findings';
import type { Database } from '../../store/database';
import type { View } from '../../store/view';
import type { Language } from '../wording';
import { collectStatements } from './collect';
import type { StatementRequest } from './drafting';
import { writeFile, type FileForm, type StatementFile } from './file';
import { coversMeter } from './holders';
import { readMonth } from './month';
import type { Statement } from './statement';

export interface OverviewRow extends Pick<Statement, 'energyWh' | 'amount' | 'currency' | 'number'> {
  /** What to ask for this person's statement with. It is empty, as `name` is, for the charges that name no user. */
  user: string;
  name: string;
}

export interface FileRequest extends StatementRequest {
  /** Chooses among several that were issued for the month. */
  number?: number;
  form: FileForm;
  language: Language;
}

/** Each person's figures, as their statement has them. */
export async function monthOverview(
  database: Database,
  view: View,
  { month, tariff, meterId }: Omit<StatementRequest, 'user' | 'issuer'>,
): Promise<OverviewRow[]> {
  const request = { month: readMonth(month, view.calendar), tariff, meterId };
  const collected = await collectStatements(database, view, request, { isOverview: true });
  // An issued statement is listed whole, if any of it is of that meter.
  const wanted = collected.filter(
    ({ statement: { lines, leftOut } }) =>
      meterId === undefined || [...lines, ...leftOut].some((line) => coversMeter(meterId, line.meterId)),
  );
  return wanted.map(({ user = '', statement }) => {
    const { energyWh, amount, currency, number } = statement;
    return { user, name: statement.user ?? '', energyWh, amount, currency, number };
  });
}

/** The issued statement if there is one, and otherwise a draft. */
export async function statementFile(database: Database, view: View, request: FileRequest): Promise<StatementFile> {
  const { form, language, number } = request;
  const month = readMonth(request.month, view.calendar);
  const options = { withReceipts: form === 'zip', isOverview: request.user !== undefined };
  const collected = await collectStatements(database, view, { ...request, month }, options);
  const chosen = collected.find(({ statement }) => statement.number === number) ?? collected[0];
  if (!chosen) throw new SetupError('bad-input', 'There is no such statement.');
  return writeFile(chosen, form, language);
}
