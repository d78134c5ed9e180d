// The one unwrapping step. Each wrapper undoes one layer and gives its parts; this opens them until only records are left.
import { binaryOf } from '../../core/bytes';
import { decodeBase64, decodeHex } from '../../core/encodings';
import { DataError, findingOf, type Finding } from '../../core/findings';
import { looksLikeJson, scalarText } from '../../core/json';
import { enforceLimit, LIMITS } from '../../core/limits';
import { isArray, isObject } from '../../core/objects';
import { isHandedRecord } from '../../core/record';
import { detectUtf16, textHead, textSlices, toText } from '../../core/text';
import type { Work } from '../../core/turns';
import { looksLikeSpki } from '../../crypto/public-key';
import { formatOf, isBinaryRecord, recordEndAt } from '../formats';
import { rereadRecord } from '../reread';
import { inArchive } from './archives';
import { outermostPlace, recordText, refused, type Part, type Piece, type Place } from './part';
import { isEncodedPicture, isPicture, PICTURE } from './picture';
import { inStructure } from './protocols';
import { hasQuotedRecord, inTable } from './text/csv';
import { inHexText } from './text/encoded';
import { htmlToText, looksLikeHtml } from './text/html';
import { inMail, isMail } from './text/mail';
import { inLongLog, inRunningText, SECTION_BYTES } from './text/running';
import { isMeantAsSigned } from './text/signed-mention';
import { inXmlDocument, looksLikeXml } from './xml-document';

const UNKNOWN_FORMAT: Finding = {
  code: 'unknown-format',
  message: 'The input holds no record in a known signed format. Give the file as it was received, as a buffer.',
};
const NO_SIGNED_DATA: Finding = {
  code: 'no-signed-data',
  message: 'The message holds no signed meter value. If it should, switch on signed values in the charger.',
};

function isOneRecord(content: unknown): content is string {
  return typeof content === 'string' && recordEndAt(content, 0) === content.length;
}

function* inParts(parts: Iterable<Part | null>, depth: number): Work<Piece> {
  for (const part of parts) {
    if (part === null || part.kind === 'record' || part.kind === 'fields') yield part;
    else if (isOneRecord(part.content)) yield recordText(part.content, part.place);
    else if (part.kind === 'signed') yield* inSigned(part.content, part.place, depth + 1);
    else yield* inLoose(part.content, part.place, depth + 1);
  }
}

/** Holds the pieces back until the end, so that an error leaves none of them. */
function* gathered(work: Work<Piece>): Work<never, Piece[]> {
  const pieces: Piece[] = [];
  for (const piece of work) {
    if (piece) enforceLimit('documentRecords', pieces.push(piece));
    yield null;
  }
  return pieces;
}

function* inSigned(value: unknown, place: Place, depth: number): Work<Piece> {
  const text = scalarText(value) ?? '';
  try {
    const bytes = text.length > 3 * LIMITS.recordBytes ? null : (decodeHex(text) ?? decodeBase64(text));
    for (const content of bytes?.length ? [bytes, value] : [value]) {
      const pieces = yield* gathered(inLoose(content, place, depth));
      if (pieces.length === 0) continue;
      yield* pieces;
      return;
    }
    yield recordText(text, place);
  } catch (error) {
    yield refused(text, findingOf(error), place);
  }
}

/** XML is refused as a whole. Inside another wrapper that must not hide its neighbours, and it may be no receipt. */
function* inInnerXml(source: string | Buffer, place: Place, depth: number): Work<Piece> {
  try {
    yield* yield* gathered(inParts(inXmlDocument(source, place), depth));
  } catch (error) {
    const reason = findingOf(error);
    const text = toText(source);
    if (isMeantAsSigned(text)) yield refused(text, reason, place);
    // Any bytes may begin like a tag.
    else if (/<\/\w|\/>/.test(text)) place.notes.excuse ??= reason;
  }
}

/** The first wrapper that knows a text opens it. Any other text is searched, as a log is. */
function inText(source: string | Buffer, head: string, place: Place): Iterable<Part | null> {
  if (typeof source !== 'string' && source.length > SECTION_BYTES && !detectUtf16(source) && !isMail(head)) {
    const table = inTable(head, place, textSlices(source, SECTION_BYTES));
    if (table) return table;
    if (!hasQuotedRecord(source)) return inLongLog(source, place);
  }
  const text = toText(source);
  if (isMail(head)) return inMail(text, place);
  return inHexText(text, place) ?? inTable(text, place) ?? inRunningText(text, place);
}

function* inHtml(source: string | Buffer, place: Place): Work<Part> {
  const text = yield* htmlToText(source);
  yield* inText(text, textHead(text), place);
}

function inFile(source: string | Buffer, place: Place, depth: number): Iterable<Piece | null> {
  enforceLimit('documentBytes', source.length);
  const entries = inArchive(source, place);
  if (entries) return inParts(entries, depth);
  if (isPicture(source)) return [];
  if (typeof source !== 'string') {
    if (isBinaryRecord(source)) return [recordText(source.toString('hex'), place)];
    if (looksLikeSpki(source)) place.notes.addStrayKey(source.toString('hex'));
  }
  const head = textHead(source);
  if (looksLikeHtml(head)) return inParts(inHtml(source, place), depth);
  if (!looksLikeXml(head)) return inParts(inText(source, head, place), depth);
  return depth === 0 ? inParts(inXmlDocument(source, place), depth) : inInnerXml(source, place, depth);
}

function sourceOf(content: unknown): string | Buffer | null {
  return typeof content === 'string' ? content : binaryOf(content);
}

function* inLoose(content: unknown, place: Place, depth: number): Work<Piece> {
  enforceLimit('nesting', depth);
  const source = sourceOf(content);
  if (source !== null) yield* inFile(source, place, depth);
  else if (isHandedRecord(content)) {
    // It brings its own key and hints.
    yield { kind: 'fields', place: outermostPlace(place.notes), read: (options) => rereadRecord(content, options) };
  } else if (isArray(content) || isObject(content)) yield* inParts(inStructure(content, place), depth);
}

function whyEmpty(input: unknown, place: Place): Piece {
  const source = sourceOf(input);
  const { excuse } = place.notes;
  if (source === null) return refused('', NO_SIGNED_DATA, place);
  const text = textHead(source);
  if (isPicture(source) || isEncodedPicture(text)) return refused(text, PICTURE, place);
  // Any bytes may have something in them that begins like JSON.
  if (excuse && (excuse.code !== 'json-malformed' || looksLikeJson(text))) return refused(text, excuse, place);
  if (formatOf(text.trim())) return recordText(text.trim(), place);
  return refused(text, looksLikeJson(text) ? NO_SIGNED_DATA : UNKNOWN_FORMAT, place);
}

function* inInput(input: unknown, place: Place): Work<Piece> {
  if (typeof input !== 'string' && (typeof input !== 'object' || input === null)) {
    throw new DataError('bad-input', 'Expected text, the bytes of a file, or a message or record as an object.');
  }
  let isEmpty = true;
  for (const piece of inLoose(input, place, 0)) {
    isEmpty &&= piece === null;
    yield piece;
  }
  if (isEmpty) yield whyEmpty(input, place);
}

/** At least one piece. Iterating throws a `DataError` if the input as a whole is refused. */
export function unwrap(input: unknown): Iterable<Piece | null> {
  const place = outermostPlace();
  return isOneRecord(input) ? [recordText(input, place)] : inInput(input, place);
}
