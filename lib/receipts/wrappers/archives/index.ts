// Archives and PDF are told by their first bytes, before any search: that would find a stored entry, but not its key.
import { asBinary } from '../../../core/bytes';
import type { Finding } from '../../../core/findings';
import type { Work } from '../../../core/turns';
import type { InputState, Part, Wrapping } from '../part';
import { damaged, openEntries, inflate, unsupported, type ArchiveEntry } from './entries';
import { isShiftedPdf, readPdf } from './pdf';
import { isTar, readTar } from './tar';
import { readZip } from './zip';

type Opener = (bytes: Buffer, state: InputState) => Iterable<ArchiveEntry>;

function readGzip(packed: Buffer, state: InputState): Iterable<ArchiveEntry> {
  // The last four bytes state the size (RFC 1952, 2.3.1).
  const statedSize = packed.length < 4 ? 0 : packed.readUInt32LE(packed.length - 4);
  const content = inflate('gzip', packed, state, statedSize) ?? damaged('The gzip file');
  return Buffer.isBuffer(content) && isTar(content) ? readTar(content) : [{ name: '', content }];
}

const refusing =
  (reason: Finding): Opener =>
  () => [{ name: '', content: reason }];

/** By the first bytes, as Latin-1. Where a file was read as UTF-8, a byte that is none has become U+FFFD. */
const OPENERS: [magic: string, Opener][] = [
  ['PK\x03\x04', readZip],
  ['PK\x05\x06', readZip],
  ['\x1f\x8b\x08', readGzip],
  ['\x1f\ufffd', readGzip],
  ['%PDF-', readPdf],
  ['7z\xbc\xaf', refusing(unsupported('A 7z archive'))],
  ['Rar!\x1a', refusing(unsupported('A RAR archive'))],
  ['\xfd7zXZ', refusing(unsupported('An xz file'))],
  ['\x28\xb5\x2f\xfd', refusing(unsupported('A Zstandard file'))],
  ...Array.from('123456789', (level): [string, Opener] => [`BZh${level}`, refusing(unsupported('A bzip2 file'))]),
];

const DESTROYED: Finding = {
  code: 'bytes-as-text',
  message: 'The archive or PDF came as a string, which destroys its bytes. Read the file as a buffer.',
};
const NO_RECORDS: Finding = {
  code: 'no-records',
  message: 'None of the files in the archive or PDF holds signed data. Pictures and pages are not read.',
};

function detectArchive(source: string | Buffer): Opener | undefined {
  const head = typeof source === 'string' ? source : source.toString('latin1', 0, 8);
  const opener = OPENERS.find(([magic]) => head.startsWith(magic))?.[1];
  if (typeof source !== 'string')
    return isTar(source) ? readTar : (opener ?? (isShiftedPdf(source) ? readPdf : undefined));
  if (source.startsWith('ustar', 257) && source.includes('\0')) return refusing(DESTROYED);
  return opener && /[\u0100-\uffff]/.test(source) ? refusing(DESTROYED) : opener;
}

/** A small archive can hold a great deal of work. */
export function isArchive(input: unknown): boolean {
  const source = typeof input === 'string' ? input : asBinary(input);
  return source !== null && detectArchive(source) !== undefined;
}

function* openWith(open: Opener, bytes: Buffer, wrapping: Wrapping): Work<Part> {
  yield* openEntries(open(bytes, wrapping.state), wrapping);
  // What is wrong with a file that is no receipt, such as an electronic invoice, would only mislead.
  if (wrapping.state.whyEmpty?.code !== 'pdf-no-attachment') wrapping.state.whyEmpty = NO_RECORDS;
}

export function openArchive(source: string | Buffer, wrapping: Wrapping): Work<Part> | undefined {
  const open = detectArchive(source);
  return open && openWith(open, typeof source === 'string' ? Buffer.from(source, 'latin1') : source, wrapping);
}
