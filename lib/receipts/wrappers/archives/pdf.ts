// The attachments of a PDF. Streams never lie inside object streams, so a scan finds them without the cross-references.
import type { Finding } from '../../../core/findings';
import type { InputState } from '../part';
import { damaged, encrypted, inflate, unsupported, type ArchiveEntry } from './entries';

const NO_ATTACHMENT: Finding = {
  code: 'pdf-no-attachment',
  message: 'The PDF has no attachment, and its pages are not read. Ask for the signed data as a file.',
};
const LONGEST_DICTIONARY = 64 * 1024;
const FARTHEST_HEADER = 1024;
const ATTACHMENT = 'An attachment of the PDF';

interface Stream {
  number: string;
  dictionary: string;
  start: number;
  /** -1 if it has none. */
  end: number;
}

function* findStreams(text: string): Generator<Stream, void> {
  const landmarks = /(?<!\d)(\d{1,10})\s{1,9}\d{1,5}\s{1,9}obj\b|>>\s*stream(?:\r\n|\n|\r)/g;
  let number = '';
  let opened = 0;
  for (let match; (match = landmarks.exec(text));) {
    if (match[1] !== undefined) {
      number = match[1];
      opened = landmarks.lastIndex;
      continue;
    }
    const dictionary = text.slice(Math.max(opened, match.index - LONGEST_DICTIONARY), match.index);
    const start = landmarks.lastIndex;
    // The length may be a reference, or wrong.
    const stated = start + Number(/\/Length\s+(\d{1,10})(?!\d|\s+\d+\s+R)/.exec(dictionary)?.[1]);
    const end =
      stated >= start && /^\s{0,4}endstream/.test(text.slice(stated, stated + 13))
        ? stated
        : text.indexOf('endstream', start);
    yield { number, dictionary, start, end };
    if (end < 0) return;
    landmarks.lastIndex = opened = end;
  }
}

function readStream(pdf: Buffer, { dictionary, start, end }: Stream, state: InputState): ArchiveEntry['content'] {
  if (end < 0) return damaged(ATTACHMENT);
  const filters = /\/Filter\s*(\[[^\]]{0,200}\]|\/\w+|\d)/.exec(dictionary)?.[1]?.match(/\w+/g)?.join(' ');
  if (filters === undefined) return pdf.subarray(start, end);
  if (filters !== 'FlateDecode' || /\/Predictor\s+(?!1\b)\d/.test(dictionary))
    return unsupported(`${ATTACHMENT} in the encoding ${filters.slice(0, 60)}`);
  return inflate('zlib', pdf.subarray(start, end), state) ?? damaged(ATTACHMENT);
}

/** A server may put a few bytes before the header, and viewers put up with that. */
export function isShiftedPdf(bytes: Buffer): boolean {
  const headerAt = bytes.subarray(0, FARTHEST_HEADER).indexOf('%PDF-');
  return headerAt > 0 && /%%EOF\s*$/.test(bytes.toString('latin1', bytes.length - 16));
}

export function* readPdf(pdf: Buffer, state: InputState): Generator<ArchiveEntry, void, undefined> {
  const text = pdf.toString('latin1');
  if (/\/Encrypt\s*(?:<<|\d{1,10}\s+\d{1,5}\s+R)/.test(text)) return yield { name: '', content: encrypted('The PDF') };
  // An attachment need not state its type, but a file specification points to it.
  const pointedTo = new Set(Array.from(text.matchAll(/\/EF\s*<<\s*\/U?F\s+(\d{1,10})\s/g), ([, number]) => number));
  let hasAttachment = false;
  for (const stream of findStreams(text)) {
    if (!/\/Type\s*\/EmbeddedFile\b/.test(stream.dictionary) && !pointedTo.has(stream.number)) continue;
    hasAttachment = true;
    yield { name: '', content: readStream(pdf, stream, state) };
  }
  if (!text.includes('%%EOF', text.length - 2048)) yield { name: '', content: damaged('The PDF') };
  else if (!hasAttachment) state.whyEmpty ??= NO_ATTACHMENT;
}
