// A saved mail. Its body and attachments are files, like the entries of an archive.
import { toText } from '../../../core/text';
import type { Work } from '../../../core/turns';
import { openEntries, type ArchiveEntry } from '../archives/entries';
import type { Part, Wrapping } from '../part';

const HEADERS = /^(?:From |[\w-]+:)/;
/** A boundary's declaration, a line that may be one, or the line before each further mail of a mailbox. */
const BOUNDARY_LINES =
  /\bboundary="?([^"\r\n;]{1,70})|\n--([^\r\n]{1,80})|\n\r?\nFrom [^\r\n]{1,200}(?=\r?\n[\w-]{1,80}:)/gi;
const MIME_HEADER = /^\r?\n(?:Content|MIME)-/i;
const MOST_BOUNDARIES = 100;
const LONGEST_HEADERS = 64 * 1024;
const EQUALS = 0x3d;

function readHeaders(part: string): string {
  const head = part.slice(0, LONGEST_HEADERS);
  return head.slice(0, Math.max(0, head.search(/\n\r?\n/)));
}

function fromQuotedPrintable(body: string): Buffer {
  const bytes = Buffer.from(body);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const escape =
      bytes[at] === EQUALS ? /^(?:\r?\n|[0-9A-F]{2})/i.exec(bytes.toString('latin1', at + 1, at + 3))?.[0] : undefined;
    if (escape === undefined) bytes[length++] = bytes[at] ?? 0;
    else if (!escape.endsWith('\n')) bytes[length++] = parseInt(escape, 16);
    at += escape?.length ?? 0;
  }
  return bytes.subarray(0, length);
}

const DECODERS = new Map([
  ['base64', (body: string) => Buffer.from(body, 'base64')],
  ['quoted-printable', fromQuotedPrintable],
]);

function* splitParts(text: string): Generator<string, void> {
  let start = 0;
  let boundaries: string[] = [];
  for (const { 0: match, 1: declared, 2: line, index } of text.matchAll(BOUNDARY_LINES)) {
    const end = index + match.length;
    // Other lines begin with dashes too, but they were not declared, and no MIME header follows them.
    const isBoundary = (name: string): boolean =>
      boundaries.some((boundary) => name.startsWith(boundary)) || MIME_HEADER.test(text.slice(end, end + 10));
    if (declared !== undefined) boundaries = [declared.trim(), ...boundaries.slice(0, MOST_BOUNDARIES)];
    else if (line === undefined || isBoundary(line)) {
      yield text.slice(start, index);
      start = end;
    }
  }
  yield text.slice(start);
}

function* decodeParts(text: string): Generator<ArchiveEntry, void> {
  for (const part of splitParts(text)) {
    const headers = readHeaders(part);
    const name = /\bname="?([^"\r\n;]+)/i.exec(headers)?.[1] ?? /\bfilename="?([^"\r\n;]+)/i.exec(headers)?.[1] ?? '';
    const type = name === '' ? /^Content-Type:\s*text\/(\w+)/im.exec(headers)?.[1]?.toLowerCase() : undefined;
    const encoding = /^Content-Transfer-Encoding:\s*([\w-]+)/im.exec(headers)?.[1]?.toLowerCase() ?? '';
    const body = part.slice(headers.length).trimStart();
    const content = DECODERS.get(encoding)?.(body) ?? Buffer.from(body);
    // An HTML body need not begin with a tag.
    yield type === 'html'
      ? { name, content: Buffer.from(`<html>${toText(content)}`), mayRepeat: true }
      : { name, content };
  }
}

export function isMail(head: string): boolean {
  return HEADERS.test(head.slice(0, 80)) && /^MIME-Version:/im.test(readHeaders(head));
}

export function openMail(text: string, wrapping: Wrapping): Work<Part> {
  return openEntries(decodeParts(text), { ...wrapping, mailRecords: new Set() });
}
