// What all archives share: their limits, and the key files that may lie beside the receipts.
import { gunzipSync, inflateRawSync, inflateSync } from 'node:zlib';
import type { Finding } from '../../../core/findings';
import { mostUnpackedBytes, unpackingLimitExceeded } from '../../../core/host-memory';
import { enforceLimit } from '../../../core/limits';
import { comparableMeterId } from '../../../core/meter-id';
import { addTo } from '../../../core/objects';
import { toText } from '../../../core/text';
import type { Work } from '../../../core/turns';
import { isPublicKey } from '../../../crypto/key-forms';
import { toSearch, refused, type InputState, type Part, type Wrapping } from '../part';
import { isMeantAsSigned } from '../text/signed-mention';

export interface ArchiveEntry {
  /** With its folders. Empty where the wrapper gives none. */
  name: string;
  /** Or why it cannot be had. */
  content: Buffer | Finding;
  mayRepeat?: boolean;
}

export function damaged(what: string): Finding {
  return { code: 'archive-damaged', message: `${what} is damaged or cut off. Fetch the file again.` };
}

export function unsupported(what: string): Finding {
  const message = `${what} is not opened. Unpack it first, or use ZIP, gzip or tar.`;
  return { code: 'archive-unsupported', message };
}

export function encrypted(what: string): Finding {
  const message = `${what} is encrypted, and is not opened. Save the receipt out of it, without a password.`;
  return { code: 'archive-encrypted', message };
}

const INFLATERS = { gzip: gunzipSync, raw: inflateRawSync, zlib: inflateSync };
/** The most that deflate can make of one byte. */
const BEST_RATIO = 1032;

/** zlib's own size for its output. */
const LEAST_CHUNK = 16 * 1024;

/** Throws unless `wanted` more bytes may be unpacked, and gives how many may. */
export function demandRoom(state: InputState, wanted: number): number {
  const most = (state.mostUnpackedBytes ??= mostUnpackedBytes());
  if (state.unpackedBytes + wanted > most) throw unpackingLimitExceeded(most);
  return most - state.unpackedBytes;
}

export function countUnpacked(state: InputState, bytes: number): void {
  state.unpackedBytes += bytes;
  demandRoom(state, 0);
}

/** Undefined if the data is damaged. It stops at the limit, whatever size the archive states. */
export function inflate(
  form: keyof typeof INFLATERS,
  packed: Buffer,
  state: InputState,
  statedSize = 0,
): Buffer | undefined {
  const left = demandRoom(state, 0);
  // Output that fits one chunk is not copied together, which would take twice its size.
  const chunkSize = Math.max(LEAST_CHUNK, Math.min(statedSize, left, packed.length * BEST_RATIO) + 1);
  let bytes: Buffer;
  try {
    bytes = INFLATERS[form](packed, { maxOutputLength: left + 1, chunkSize });
  } catch (error) {
    // The damage may lie behind a great deal of work, which must not be free.
    countUnpacked(state, error instanceof RangeError ? Infinity : Math.min(packed.length * BEST_RATIO, left >> 1));
    return undefined;
  }
  countUnpacked(state, bytes.length);
  // A small result is a view of a larger chunk, which would be kept with it.
  return bytes.length < bytes.buffer.byteLength / 2 ? Buffer.from(bytes) : bytes;
}

const dirname = (name: string): string => name.slice(0, name.lastIndexOf('/') + 1);
const toBareName = (name: string): string =>
  name.slice(dirname(name).length).replace(/\.\w+$|(?:public|pub)?[\W_]?key|[\W_]/gi, '');

/** From the nearest kinship of a key file to the farthest: same name, same folder, same archive. */
function listKeyScopes(name: string): string[] {
  const folder = dirname(name);
  return [`${folder}\0${toBareName(name)}`, folder || '/', ''];
}

/** A receipt may hold a PEM key too, but that is its own. */
function isKeyFile(content: ArchiveEntry['content']): content is Buffer {
  return Buffer.isBuffer(content) && isPublicKey(content) && !isMeantAsSigned(toText(content));
}

/** Each is tried on each record that has no key. */
const MOST_ARCHIVE_KEYS = 16;

export function* openEntries(source: Iterable<ArchiveEntry>, around: Wrapping): Work<Part> {
  const archiveDepth = around.archiveDepth + 1;
  enforceLimit('archiveDepth', archiveDepth);
  const entries: ArchiveEntry[] = [];
  const keys = new Map<string, Buffer[]>();
  for (const entry of source) {
    enforceLimit('archiveEntries', ++around.state.entries);
    const { name, content } = entry;
    if (isKeyFile(content)) {
      for (const scope of listKeyScopes(name)) addTo(keys, scope, content);
      // A fleet has more keys than are tried, but names them after its meters.
      const meterId = comparableMeterId(toBareName(name));
      if (meterId !== '') (around.state.announcedKeys ??= new Map()).set(meterId, content);
    }
    entries.push(entry);
    yield null;
  }
  for (const { name, content, mayRepeat } of entries) {
    const near = listKeyScopes(name).flatMap((scope) => keys.get(scope)?.slice(0, MOST_ARCHIVE_KEYS) ?? []);
    const archiveKeys = [...new Set([...near, ...(around.archiveKeys ?? [])])].slice(0, MOST_ARCHIVE_KEYS);
    const wrapping = { ...around, archiveDepth, ocppState: {}, archiveKeys, mayRepeat };
    yield Buffer.isBuffer(content) ? toSearch(content, wrapping) : refused(name, content, wrapping);
  }
}
