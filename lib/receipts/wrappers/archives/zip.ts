// fflate reads the directory. Its own unpacking checks neither the encryption flag, nor the CRC, nor the stated size.
import { createRequire } from 'node:module';
import { crc32 } from 'node:zlib';
import type * as Fflate from 'fflate';
import { DataError, quote } from '../../../core/findings';
import { enforceLimit } from '../../../core/limits';
import type { InputState } from '../part';
import { countUnpacked, damaged, demandRoom, encrypted, inflate, unsupported, type ArchiveEntry } from './entries';

const DIRECTORY_HEADER = Buffer.from('PK\x01\x02', 'latin1');
const HEADER = { flags: 8, crc: 16, sizes: [20, 24], nameLength: 28, offset: 42, bytes: 46 };
const LOCAL_HEADER = { nameLength: 26, extraLength: 28, bytes: 30 };
const STORED = 0;
const DEFLATED = 8;
const IN_ZIP64_FIELD = 0xffffffff;
const ZIP64_FIELD = 1;

function readDirectory(zip: Buffer): Fflate.UnzipFileInfo[] | undefined {
  const { unzipSync } = createRequire(__filename)('fflate') as typeof Fflate;
  const files: Fflate.UnzipFileInfo[] = [];
  try {
    unzipSync(zip, { filter: (file) => (enforceLimit('archiveEntries', files.push(file)), false) });
  } catch (error) {
    if (error instanceof DataError) throw error;
    return undefined;
  }
  return files;
}

function findLocalHeader(header: Buffer): number {
  const offset = header.readUInt32LE(HEADER.offset);
  if (offset !== IN_ZIP64_FIELD) return offset;
  let at = HEADER.bytes + header.readUInt16LE(HEADER.nameLength);
  while (header.readUInt16LE(at) !== ZIP64_FIELD) at += 4 + header.readUInt16LE(at + 2);
  const sizesBefore = HEADER.sizes.filter((field) => header.readUInt32LE(field) === IN_ZIP64_FIELD).length;
  return header.readUInt32LE(at + 4 + 8 * sizesBefore);
}

function unpack(zip: Buffer, file: Fflate.UnzipFileInfo, header: Buffer, state: InputState): ArchiveEntry['content'] {
  const what = `The ZIP entry ${quote(file.name)}`;
  try {
    if (header.readUInt16LE(HEADER.flags) & 1) return encrypted(what);
    if (file.compression !== STORED && file.compression !== DEFLATED)
      return unsupported(`${what}, packed with ${file.compression === 12 ? 'bzip2' : `method ${file.compression}`},`);
    const local = zip.subarray(findLocalHeader(header));
    const start =
      LOCAL_HEADER.bytes + local.readUInt16LE(LOCAL_HEADER.nameLength) + local.readUInt16LE(LOCAL_HEADER.extraLength);
    const packed = local.subarray(start, start + file.size);
    const content = file.compression === STORED ? packed : inflate('raw', packed, state, file.originalSize);
    // Entries may overlap, so the bytes that were read count too.
    countUnpacked(
      state,
      file.compression === STORED ? packed.length : Math.max(0, packed.length - (content?.length ?? 0)),
    );
    return content && crc32(content) === header.readUInt32LE(HEADER.crc) ? content : damaged(what);
  } catch (error) {
    if (error instanceof RangeError) return damaged(what);
    throw error;
  }
}

export function* readZip(zip: Buffer, state: InputState): Generator<ArchiveEntry, void, undefined> {
  const files = readDirectory(zip);
  if (!files) return yield { name: '', content: damaged('The ZIP') };
  demandRoom(
    state,
    files.reduce((sum, { originalSize }) => sum + originalSize, 0),
  );
  // The directory ends the file, so its headers are the last that look like one.
  let at = zip.length;
  const headers = files.map(() => (at = zip.lastIndexOf(DIRECTORY_HEADER, Math.max(0, at - 1)))).reverse();
  if (at < 0) return yield { name: '', content: damaged('The ZIP') };
  for (const [index, file] of files.entries()) {
    if (!file.name.endsWith('/'))
      yield { name: file.name, content: unpack(zip, file, zip.subarray(headers[index]), state) };
  }
}
