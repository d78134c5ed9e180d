// The one unwrapping step. Each wrapper undoes one layer and gives its parts; this opens them until only records are left.
import { asBinary } from '../../core/bytes';
import { decodeBase64, decodeHex } from '../../core/encodings';
import { DataError, toFinding, type Finding } from '../../core/findings';
import { looksLikeJson, scalarText } from '../../core/json';
import { enforceLimit, LIMITS } from '../../core/limits';
import { isArray, isObject } from '../../core/objects';
import { isHandedRecord } from '../../core/record';
import { detectUtf16, textHead, textSlices, toText } from '../../core/text';
import type { Work } from '../../core/turns';
import { looksLikeSpki } from '../../crypto/public-key';
import { detectFormat, isBinaryRecord, findRecordEnd } from '../formats';
import { rereadRecord } from '../reread';
import { openArchive } from './archives';
import { createWrapping, recordText, refused, type Part, type Unwrapped, type Wrapping } from './part';
import { isEncodedPicture, isPicture, PICTURE } from './picture';
import { openStructure } from './protocols';
import { hasQuotedRecord, openTable } from './text/csv';
import { openHexText } from './text/encoded';
import { htmlToText, looksLikeHtml } from './text/html';
import { openMail, isMail } from './text/mail';
import { searchLongLog, searchText, SECTION_BYTES, toWholeText } from './text/running';
import { isMeantAsSigned } from './text/signed-mention';
import { openXmlDocument, looksLikeXml } from './xml-document';

const UNKNOWN_FORMAT: Finding = {
  code: 'unknown-format',
  message: 'The input holds no record in a known signed format. Give the file as it was received, as a buffer.',
};
const NO_SIGNED_DATA: Finding = {
  code: 'no-signed-data',
  message: 'The message holds no signed meter value. If it should, switch on signed values in the charger.',
};

function isOneRecord(content: unknown): content is string {
  return typeof content === 'string' && findRecordEnd(content, 0) === content.length;
}

function* openParts(parts: Iterable<Part | null>, depth: number): Work<Unwrapped> {
  for (const part of parts) {
    if (part === null || part.kind === 'record' || part.kind === 'fields') yield part;
    else if (isOneRecord(part.content)) yield recordText(part.content, part.wrapping);
    else if (part.kind === 'signed') yield* openSignedField(part.content, part.wrapping, depth + 1);
    else yield* openContent(part.content, part.wrapping, depth + 1);
  }
}

/** Holds the pieces back until the end, so that an error leaves none of them. */
function* collect(work: Work<Unwrapped>): Work<never, Unwrapped[]> {
  const pieces: Unwrapped[] = [];
  for (const piece of work) {
    if (piece) enforceLimit('documentRecords', pieces.push(piece));
    yield null;
  }
  return pieces;
}

function* openSignedField(value: unknown, wrapping: Wrapping, depth: number): Work<Unwrapped> {
  const text = scalarText(value) ?? '';
  try {
    const bytes = text.length > 3 * LIMITS.recordBytes ? null : (decodeHex(text) ?? decodeBase64(text));
    for (const content of bytes?.length ? [bytes, value] : [value]) {
      const pieces = yield* collect(openContent(content, wrapping, depth));
      if (pieces.length === 0) continue;
      yield* pieces;
      return;
    }
    yield recordText(text, wrapping);
  } catch (error) {
    yield refused(text, toFinding(error), wrapping);
  }
}

/** XML is refused as a whole. Inside another wrapper that must not hide its neighbours, and it may be no receipt. */
function* openInnerXml(source: string | Buffer, wrapping: Wrapping, depth: number): Work<Unwrapped> {
  try {
    yield* yield* collect(openParts(openXmlDocument(source, wrapping), depth));
  } catch (error) {
    const reason = toFinding(error);
    const text = toText(source);
    if (isMeantAsSigned(text)) yield refused(text, reason, wrapping);
    // Any bytes may begin like a tag.
    else if (/<\/\w|\/>/.test(text)) wrapping.state.whyEmpty ??= reason;
  }
}

/** The first wrapper that knows a text opens it. Any other text is searched, as a log is. */
function openText(source: string | Buffer, head: string, wrapping: Wrapping): Iterable<Part | null> {
  if (typeof source !== 'string' && source.length > SECTION_BYTES && !detectUtf16(source) && !isMail(head)) {
    const table = openTable(head, wrapping, textSlices(source, SECTION_BYTES));
    if (table) return table;
    if (!hasQuotedRecord(source)) return searchLongLog(source, wrapping);
  }
  const text = toWholeText(source, wrapping);
  if (isMail(head)) return openMail(text, wrapping);
  return openHexText(text, wrapping) ?? openTable(text, wrapping) ?? searchText(text, wrapping);
}

function* openHtml(source: string | Buffer, wrapping: Wrapping): Work<Part> {
  const text = yield* htmlToText(source);
  yield* openText(text, textHead(text), wrapping);
}

function openFile(source: string | Buffer, wrapping: Wrapping, depth: number): Iterable<Unwrapped | null> {
  enforceLimit('documentBytes', source.length);
  const entries = openArchive(source, wrapping);
  if (entries) return openParts(entries, depth);
  if (isPicture(source)) return [];
  if (typeof source !== 'string') {
    if (isBinaryRecord(source)) return [recordText(source.toString('hex'), wrapping)];
    if (looksLikeSpki(source)) wrapping.state.addStrayKey(source.toString('hex'));
  }
  const head = textHead(source);
  if (looksLikeHtml(head)) return openParts(openHtml(source, wrapping), depth);
  if (!looksLikeXml(head)) return openParts(openText(source, head, wrapping), depth);
  return depth === 0 ? openParts(openXmlDocument(source, wrapping), depth) : openInnerXml(source, wrapping, depth);
}

function asFile(content: unknown): string | Buffer | null {
  return typeof content === 'string' ? content : asBinary(content);
}

function* openContent(content: unknown, wrapping: Wrapping, depth: number): Work<Unwrapped> {
  enforceLimit('nesting', depth);
  const source = asFile(content);
  if (source !== null) yield* openFile(source, wrapping, depth);
  else if (isHandedRecord(content)) {
    // It brings its own key and hints.
    yield {
      kind: 'fields',
      wrapping: createWrapping(wrapping.state),
      read: (options) => rereadRecord(content, options),
    };
  } else if (isArray(content) || isObject(content)) yield* openParts(openStructure(content, wrapping), depth);
}

function explainEmpty(input: unknown, wrapping: Wrapping): Unwrapped {
  const source = asFile(input);
  const { whyEmpty } = wrapping.state;
  if (source === null) return refused('', NO_SIGNED_DATA, wrapping);
  const text = textHead(source);
  if (isPicture(source) || isEncodedPicture(text)) return refused(text, PICTURE, wrapping);
  // Any bytes may have something in them that begins like JSON.
  if (whyEmpty && (whyEmpty.code !== 'json-malformed' || looksLikeJson(text))) return refused(text, whyEmpty, wrapping);
  if (detectFormat(text.trim())) return recordText(text.trim(), wrapping);
  return refused(text, looksLikeJson(text) ? NO_SIGNED_DATA : UNKNOWN_FORMAT, wrapping);
}

function isRepeatInMail(piece: Unwrapped): boolean {
  const { mailRecords, mayRepeat } = piece.wrapping;
  if (!mailRecords || piece.kind !== 'record') return false;
  // HTML does not keep white space as it is.
  const text = piece.content.replace(/\s/g, '');
  if (mayRepeat) return mailRecords.has(text);
  mailRecords.add(text);
  return false;
}

function* openInput(input: unknown, wrapping: Wrapping): Work<Unwrapped> {
  if (typeof input !== 'string' && (typeof input !== 'object' || input === null)) {
    throw new DataError('bad-input', 'Expected text, the bytes of a file, or a message or record as an object.');
  }
  let isEmpty = true;
  for (const piece of openContent(input, wrapping, 0)) {
    isEmpty &&= piece === null;
    yield piece && isRepeatInMail(piece) ? null : piece;
  }
  if (isEmpty) yield explainEmpty(input, wrapping);
}

/** At least one piece. Iterating throws a `DataError` if the input as a whole is refused. */
export function unwrap(input: unknown): Iterable<Unwrapped | null> {
  const wrapping = createWrapping();
  return isOneRecord(input) ? [recordText(input, wrapping)] : openInput(input, wrapping);
}
