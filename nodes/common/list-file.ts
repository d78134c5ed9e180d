// A key list in a file, read again when the file changes.
import { readFileSync, unwatchFile, watchFile } from 'node:fs';
import { resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { asText } from '../../lib/core/settings';
import { toText } from '../../lib/core/text';
import { parseKeyList } from '../../lib/trust/key-list';
import type { KeyEntry } from '../../lib/trust/key-store';
import { codedError } from './setup';

const POLL_MS = 1000;
/** Longer than one poll, so that a file is read only once it has stopped growing. */
const SETTLE_MS = 1500;

export function resolveListPath(RED: NodeAPI, setting: unknown): string | undefined {
  const file = asText(setting).trim();
  return file === '' ? undefined : resolve(RED.settings.userDir ?? '.', file);
}

export function readListFile(path: string): KeyEntry[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code ?? 'no access';
    throw new SetupError('keys-missing', `The key list ${path} cannot be read (${reason}).`);
  }
  try {
    const entries = parseKeyList(toText(bytes));
    if (entries.length > 0) return entries;
  } catch (error) {
    const { code, message } = codedError(error);
    throw new SetupError(code === 'bad-key' ? code : 'bad-setting', `In ${path}: ${message}`);
  }
  throw new SetupError('keys-missing', `The key list ${path} holds no key.`);
}

/** Polls, because editors replace a file and network drives send no events. Returns what stops it. */
export function followFile(path: string, onChange: () => void): () => void {
  let settling: NodeJS.Timeout | undefined;
  const listener = (): void => {
    clearTimeout(settling);
    settling = setTimeout(onChange, SETTLE_MS);
  };
  watchFile(path, { interval: POLL_MS, persistent: false }, listener);
  return () => {
    clearTimeout(settling);
    unwatchFile(path, listener);
  };
}
