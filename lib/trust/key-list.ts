// Key lists as people paste them from a spreadsheet: one meter a line.
import { SetupError } from '../core/findings';
import { isArray, isBlank, isObject } from '../core/objects';
import { isPublicKey } from '../crypto/key-forms';
import type { KeyEntry, KeyPolicy, KeyStoreOptions } from './key-store';
import { parseRows } from './list-rows';

/** What the column of ids may be called, surest first. Titles are compared by their letters alone. */
const ID_TITLES = [
  /^(meter|z(ä|ae)hler|server)(id|no|nr|number|nummer|serial|serialnumber|seriennummer)$|^ms$/,
  /^(serial(no|number)?|serien(nr|nummer)|meter|z(ä|ae)hler)$/,
  /^(id|gs|ci|(gateway|device|ger(ä|ae)te)(id|serial|nummer))$/,
];

function findIdColumn(header: readonly string[], firstRow: readonly string[], keyColumn: number): number {
  const titles = header.map((title) => title.toLowerCase().replace(/\(.*\)|[^a-zä]/g, ''));
  const columns = (header.length > 1 ? header : firstRow).flatMap((cell, at) => (cell && at !== keyColumn ? [at] : []));
  const titled = ID_TITLES.map((form) => columns.filter((at) => form.test(titles[at] ?? ''))).find(
    ([at]) => at !== undefined,
  );
  const candidates = titled ?? columns;
  // Where nothing says otherwise, a list is id, key and remarks.
  if (keyColumn === 1 && (!titled || titled.includes(0))) return 0;
  if (candidates.length <= 1) return candidates[0] ?? -1;
  throw new SetupError(
    'bad-setting',
    'The key list does not show which column has the ids. Give it the title "Meter id".',
  );
}

/** One meter a line, with its id and its public key. */
export function parseKeyList(text: unknown): KeyEntry[] {
  // Not trimmed, since a tab at its start is an empty column.
  const { header, rows } = parseRows(typeof text === 'string' ? text : '');
  const sample = rows.find((cells) => cells.some(isPublicKey)) ?? [];
  const keyColumn = sample.length === 0 ? 1 : sample.findIndex(isPublicKey);
  const idColumn = findIdColumn(header, sample, keyColumn);
  // A key that is split by spaces may itself be written in groups.
  const isGroup = (cell: string): boolean => /^[0-9a-f]{2,8}$/i.test(cell);
  return rows.map((cells) => {
    const rest = cells.slice(keyColumn);
    return { meterId: cells[idColumn] ?? '', publicKey: rest.every(isGroup) ? rest.join('') : (rest[0] ?? '') };
  });
}

/** From a meter-keys node's properties. The key store checks them. */
export function readKeyStoreOptions({ entries, list, policy }: Record<string, unknown>): KeyStoreOptions {
  if (!isBlank(entries) && !isArray(entries)) throw new SetupError('bad-setting', 'entries must be an array.');
  const isFilled = (entry: unknown): boolean =>
    !isObject(entry) || !isBlank(entry.meterId) || !isBlank(entry.publicKey);
  return {
    entries: [...((isArray(entries) ? entries.filter(isFilled) : []) as KeyEntry[]), ...parseKeyList(list)],
    policy: isBlank(policy) ? undefined : (policy as KeyPolicy),
  };
}
