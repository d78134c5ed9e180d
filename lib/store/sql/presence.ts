// A database that was used before must not be taken for a new one, where every old charge would be billed again.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { DatabaseFault } from './faults';
import type { Location } from './location';

const describe = (location: Location): string =>
  location.kind === 'sqlite'
    ? location.path
    : `${location.database ?? process.env.PGDATABASE ?? ''} on PostgreSQL`.trim();

/** Throws if the database, which has none of our tables, had them at an earlier start. */
export function refuseFreshStart(location: Location): void {
  const { usedFile } = location;
  if (usedFile === undefined || !existsSync(usedFile)) return;
  const message =
    `The database ${describe(location)} was in use before, and is now gone or empty. Bring it back, or restore a backup ` +
    `with meter-admin. To start afresh on purpose, which may bill old charges again, delete ${usedFile}.`;
  // Its drive may yet be mounted.
  throw new DatabaseFault('database-missing', message, true);
}

/** Comes before connecting, which would make a new file where the drive should be. */
export function refuseMissingFile(location: Location): void {
  if (location.kind === 'sqlite' && !(existsSync(location.path) && statSync(location.path).size > 0))
    refuseFreshStart(location);
}

export function noteUse(location: Location): void {
  const { usedFile } = location;
  if (usedFile === undefined || existsSync(usedFile)) return;
  const text = `Meterproof has used the database ${describe(location)}. Delete this file to let it start afresh there.\n`;
  try {
    writeFileSync(usedFile, text, { flush: true });
  } catch {
    // A user directory that is read-only must not stop a database that is elsewhere.
  }
}
