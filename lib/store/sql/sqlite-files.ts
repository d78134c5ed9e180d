// Writes SQLite files that are either whole or not there.
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { SqliteDriver } from './sqlite';

async function sync(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

/** `write` fills a file beside `path`, which then takes its place. */
export async function writeWhole<Result>(path: string, write: (partial: string) => Promise<Result>): Promise<Result> {
  const partial = `${path}.partial`;
  const remove = (base: string, endings: string[]): Promise<unknown> =>
    Promise.allSettled(endings.map((ending) => rm(base + ending)));
  await remove(partial, ['', '-journal']);
  try {
    const result = await write(partial);
    // Windows cannot sync what is only open for reading.
    await sync(partial).catch(() => undefined);
    // A log that is left from the file before would be played into the new one.
    await remove(path, ['-wal', '-shm', '-journal']);
    await rename(partial, path);
    await sync(dirname(path)).catch(() => undefined);
    return result;
  } finally {
    await remove(partial, ['', '-journal']);
  }
}

export function copySqliteFile(from: string, to: string): Promise<void> {
  return writeWhole(to, async (partial) => {
    const source = new SqliteDriver(from, 'source');
    await source.run('VACUUM INTO ?', partial).finally(() => source.close());
  });
}
