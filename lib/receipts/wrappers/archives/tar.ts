import { createRequire } from 'node:module';
import type * as Nanotar from 'nanotar';
import { enforceLimit } from '../../../core/limits';
import { damaged, type ArchiveEntry } from './entries';

const BLOCK = 512;
const HEADER = { size: [124, 136], type: 156 } as const;
const EXTENSIONS = /[gxKLN]/;
/** nanotar builds an object of each extension's lines, and copies a global one for each entry. */
const LONGEST_EXTENSION = 4096;

export function isTar(bytes: Buffer): boolean {
  return /^ustar(?:\0| {2})/.test(bytes.toString('latin1', 257, 264));
}

/** How far the headers are sound. nanotar believes any, and would stop without a word or never. */
function soundPart(tar: Buffer): { length: number; isWhole: boolean } {
  let at = 0;
  let files = 0;
  let globals = 0;
  while (at + BLOCK <= tar.length && isTar(tar.subarray(at))) {
    const size = parseInt(tar.toString('latin1', at + HEADER.size[0], at + HEADER.size[1]), 8);
    const type = tar.toString('latin1', at + HEADER.type, at + HEADER.type + 1);
    const end = at + BLOCK * (1 + Math.ceil(size / BLOCK));
    if (type === 'g') globals++;
    if (!(size >= 0 && end <= tar.length) || tar[at] === 0 || globals > 1) break;
    if (!EXTENSIONS.test(type)) enforceLimit('archiveEntries', ++files);
    else if (size > LONGEST_EXTENSION) break;
    at = end;
  }
  return { length: at, isWhole: tar.subarray(at, at + BLOCK).equals(Buffer.alloc(BLOCK)) };
}

export function* readTar(tar: Buffer): Generator<ArchiveEntry, void> {
  const { parseTar } = createRequire(__filename)('nanotar') as typeof Nanotar;
  const { length, isWhole } = soundPart(tar);
  // It reads the whole memory behind a view, so it gets a copy.
  const copy = new Uint8Array(length + BLOCK);
  copy.set(tar.subarray(0, length));
  for (const { name, data } of parseTar(copy)) {
    if (data) yield { name, content: Buffer.from(data.buffer, data.byteOffset, data.length) };
  }
  if (!isWhole) yield { name: '', content: damaged('The tar archive') };
}
