// A saved mail. Its body and attachments are files, like the entries of an archive.
import type { Work } from '../../../core/turns';
import { inEntries, type Entry } from '../archives/entries';
import type { Part, Place } from '../part';

const HEADERS = /^(?:From |[\w-]+:)/;
/** Other lines begin with dashes too, but no MIME header follows them. */
const BOUNDARY = /\n--[^\r\n]{1,80}\r?\n(?=Content-|MIME-)|\n--[^\r\n ]{1,80}--(?=\r?\n|$)/gi;
const LONGEST_HEADERS = 64 * 1024;
const EQUALS = 0x3d;

function headersOf(part: string): string {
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

function* partsOf(text: string): Generator<string, void> {
  let start = 0;
  for (const { 0: boundary, index } of text.matchAll(BOUNDARY)) {
    yield text.slice(start, index);
    start = index + boundary.length;
  }
  yield text.slice(start);
}

function* entriesOf(text: string): Generator<Entry, void> {
  let hasPlainBody = false;
  for (const part of partsOf(text)) {
    const headers = headersOf(part);
    const name = /\bname="?([^"\r\n;]+)/i.exec(headers)?.[1] ?? /\bfilename="?([^"\r\n;]+)/i.exec(headers)?.[1] ?? '';
    const type = name === '' ? /^Content-Type:\s*text\/(\w+)/im.exec(headers)?.[1]?.toLowerCase() : undefined;
    // The HTML body repeats the plain one.
    if (type === 'html' && hasPlainBody) continue;
    hasPlainBody ||= type === 'plain';
    const encoding = /^Content-Transfer-Encoding:\s*([\w-]+)/im.exec(headers)?.[1]?.toLowerCase() ?? '';
    const body = part.slice(headers.length).trimStart();
    yield { name, content: DECODERS.get(encoding)?.(body) ?? Buffer.from(body) };
  }
}

export function inMail(text: string, place: Place): Work<Part> | undefined {
  const isMail = HEADERS.test(text.slice(0, 80)) && /^MIME-Version:/im.test(headersOf(text));
  return isMail ? inEntries(entriesOf(text), place) : undefined;
}
