// What meter-admin and the panel of meter-db can do to a database.
import type { Calendar } from '../../core/calendar';
import { SetupError } from '../../core/findings';
import { scalarText } from '../../core/json';
import { isBlank } from '../../core/objects';
import { requireChoice } from '../../core/settings';
import type { Database } from '../database';
import { mergeMeters, removeMeter } from '../history/mend';
import { readQuestion } from '../question';
import { resolvePath } from '../sql/location';
import { backUp, restore } from './backup';

export const ACTIONS = ['backup', 'restore', 'remove', 'merge'] as const;
export const ACTION_FIELDS = ['action', 'path', 'meterId', 'into', 'from', 'to'] as const;

interface Context {
  database: Database;
  calendar: Calendar;
  /** Where relative paths count from. */
  userDir: string | undefined;
  signal?: AbortSignal;
}

/** Answers with the action and what it did. */
export async function runAction(given: Record<string, unknown>, context: Context): Promise<object> {
  const { database, calendar, userDir, signal } = context;
  const action = requireChoice(
    'action',
    typeof given.action === 'string' ? given.action.toLowerCase() : given.action,
    ACTIONS,
  );
  const required = (name: string): string => {
    const text = scalarText(given[name])?.trim();
    if (text) return text;
    throw new SetupError('bad-setting', `The action ${action} needs ${name}.`);
  };
  switch (action) {
    case 'backup':
      return { action, ...(await backUp(database, resolvePath(required('path'), userDir), signal)) };
    case 'restore':
      return { action, ...(await restore(database, resolvePath(required('path'), userDir), signal)) };
    case 'merge':
      return { action, ...(await mergeMeters(database, required('meterId'), required('into'))) };
    case 'remove': {
      const { from, to } = given;
      const range = isBlank(from) && isBlank(to) ? undefined : readQuestion({ from, to }, calendar);
      return { action, ...(await removeMeter(database, required('meterId'), range)) };
    }
  }
}
