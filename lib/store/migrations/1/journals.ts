// Takes over the files in which format version 1 kept learned keys and clock marks: a version line, then `[name, value]` lines.
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { SetupError } from '../../../core/findings';
import { keyText, type Sql } from '../../sql/driver';
import type { Transact } from '../../sql/queue';
import { readState, writeState } from '../../state/named-values';
import { shortHash } from '../../sql/ids';

export interface Journal {
  path: string;
  /** Changes with the content. */
  digest: string;
  /** The last line for a name counts. */
  entries: Map<string, string>;
  /** Lines that cannot be read, each with its name if that much is left. */
  damaged: { line: number; name?: string }[];
}

const HEADER = '{"version":1}';
const TEXT = String.raw`"(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-f]{4})*"`;
const LINE = new RegExp(String.raw`^\[(${TEXT}),(?:(${TEXT})\]$)?`, 'u');

function parse(path: string, text: string): Journal {
  const lines = text.split(/\r?\n/);
  const first = lines.findIndex(Boolean);
  if (first >= 0 && lines[first] !== HEADER) {
    throw new SetupError('state-unreadable', `${path} is damaged or of an unknown version. Mend or remove it.`);
  }
  const journal: Journal = { path, digest: shortHash(text), entries: new Map(), damaged: [] };
  lines.forEach((line, index) => {
    if (index === first || line === '') return;
    const [, name, value] = [...(LINE.exec(line) ?? [])].map((part: string | undefined, group) =>
      group && part ? (JSON.parse(part) as string) : undefined,
    );
    if (name !== undefined && value !== undefined) journal.entries.set(name, value);
    else journal.damaged.push({ line: index + 1, name });
  });
  return journal;
}

/** Those whose name begins with `prefix`, the newest first. */
export async function readJournals(folder: string | undefined, prefix: string): Promise<Journal[]> {
  const names = folder === undefined ? [] : await readdir(folder).catch(() => []);
  const paths = names
    .filter((name) => name.startsWith(prefix) && name.endsWith('.jsonl'))
    .map((name) => join(folder ?? '', name));
  const files = await Promise.all(
    paths.map(async (path) => ({ path, changed: (await stat(path)).mtimeMs, text: await readFile(path, 'utf8') })),
  );
  return files.sort((left, right) => right.changed - left.changed).map(({ path, text }) => parse(path, text));
}

/** No key parses from this, so the meter's records are rejected until its key is pinned or forgotten. */
const DAMAGED = 'damaged';

async function takeOverKeyJournal(sql: Sql, { path, digest, entries, damaged }: Journal): Promise<string[]> {
  const note = `taken over: ${basename(path)} ${digest}`;
  await sql.lock(['key journals']);
  if (await readState(sql, note)) return [];
  const barred = damaged.flatMap(({ name }) => (name === undefined ? [] : [[name, DAMAGED] as const]));
  const keys = new Map([...barred, ...entries].map(([meterId, key]) => [keyText(meterId), key]));
  // Sorted, so that two workers cannot wait for each other.
  await sql.insert('meterproof_keys (meter_id, public_key)', [...keys].sort());
  await writeState(sql, note, 'yes');
  const rows = await sql.all<{ meter_id: string; public_key: string }>('SELECT * FROM meterproof_keys');
  const stored = new Map(rows.map((row) => [row.meter_id, row.public_key]));
  return [
    ...damaged.map(
      ({ line, name }) => `Line ${line} of ${path} is damaged. Pin the key of ${name ?? 'the meter that it was for'}.`,
    ),
    ...[...entries]
      .filter(([meterId, key]) => stored.get(keyText(meterId)) !== key)
      .map(([meterId]) => `${path} has a second key for ${meterId}, which is not used. Pin the right one.`),
  ];
}

/** Stores the learned keys of the journals in `folder`, once. Gives what the user should know. */
export async function takeOverLearnedKeys(transact: Transact, folder: string | undefined): Promise<string[]> {
  const messages: string[] = [];
  for (const journal of await readJournals(folder, 'learned-keys-'))
    messages.push(...(await transact('write', (sql) => takeOverKeyJournal(sql, journal))));
  return messages;
}

/** When a BSM's clock was last set, if the journal in `folder` says so. */
export async function readFormerClockLog(folder: string | undefined, meterId: string): Promise<string | undefined> {
  return (await readJournals(folder, 'bsm-clocks'))[0]?.entries.get(meterId);
}
