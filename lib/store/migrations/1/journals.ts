// Reads the files in which format version 1 kept learned keys and clock marks: a version line, then `[name, value]` lines.
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '../../../core/findings';
import { markOf } from '../../sql/marks';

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
  const journal: Journal = { path, digest: markOf(text), entries: new Map(), damaged: [] };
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
