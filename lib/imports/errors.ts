// The four ways in which a file can fail. Each leaves the database as it was.
import { DataError, quote } from '../core/findings';

const MOST_LISTED = 12;

export const unknownFile = (message: string): DataError => new DataError('import-unknown', message);

export const emptyFile = (message: string): DataError => new DataError('import-empty', message);

/** The file may be sound, but it does not tell something. The message says what to set. */
export const unclearFile = (message: string): DataError => new DataError('import-unclear', message);

export const malformedFile = (place: string, message: string): DataError =>
  new DataError('import-malformed', `${place}: ${message}`);

export function listChoices(choices: readonly string[]): string {
  const more = choices.length > MOST_LISTED ? ` and ${choices.length - MOST_LISTED} more` : '';
  return choices.slice(0, MOST_LISTED).map(quote).join(', ') + more;
}
