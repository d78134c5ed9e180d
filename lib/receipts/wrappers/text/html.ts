// A page, a log or the body of a mail in HTML. What it shows is searched like any other text.
import { textSlices } from '../../../core/text';
import type { Work } from '../../../core/turns';
import { findEncoded, SHORTEST_ENCODED } from './encoded';
import { findElementEnd, XML_START } from './finders';
import { isMeantAsSigned } from './signed-mention';

const BLOCKS = 'br|hr|p|div|pre|textarea|li|[ou]l|d[dlt]|table|tbody|t[dhr]|h[1-6r]|section|article|main|details|title';
const INLINE = 'span|code|samp|tt|font|strong|em|small|label|input|img|a|b|i';
const FIRST_TAGS = `${BLOCKS}|${INLINE}|html|head|body|meta|link|style|script|header|nav|blockquote|center|form`;
const PROLOGUE = /^(?:\s+|<\?[^>]{0,200}>|<!--.*?-->){0,200}/s;
const OPENING = new RegExp(`^<(?:!DOCTYPE\\s+html|${FIRST_TAGS})[\\s>]`, 'i');
const LINE_BREAKING = new RegExp(`^(?:${BLOCKS})$`, 'i');

const MARKUP = /<(\/?)([a-z][\w:-]{0,60}|!doctype)(?:[\s/][^<>]*)?>|<!--/gi;
const ATTRIBUTE_VALUE = new RegExp(`=\\s*(?:"([^"]{${SHORTEST_ENCODED},})"|'([^']{${SHORTEST_ENCODED},})')`, 'g');
const REFERENCE = /&(?:#(x[0-9a-f]{1,5}|\d{1,6})|(\w{2,8}));/gi;

/** HTML's names for the characters from U+00A1 to U+00FF, in that order. */
const LATIN_1_NAMES =
  'iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 acute micro para ' +
  'middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave ' +
  'Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute ' +
  'Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave ' +
  'iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml';
const NAMED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ', euro: '€' }));

const SLICE = 256 * 1024;
/** A tag, script or comment that is longer is taken as text. */
const LONGEST_MARKUP = 16 * SLICE;

export function looksLikeHtml(head: string): boolean {
  return OPENING.test(head.replace(PROLOGUE, ''));
}

function resolveReferences(text: string): string {
  return text.replace(REFERENCE, (reference, number: string | undefined, name: string) => {
    if (number !== undefined) return String.fromCodePoint(Number(`0${number}`));
    const known = NAMED.get(name);
    if (known !== undefined) return known;
    const position = LATIN_1_NAMES.split(' ').indexOf(name);
    return position < 0 ? reference : String.fromCharCode(0xa1 + position);
  });
}

/** Where the text ends that must be taken as it stands: a comment, a script, or a receipt's XML that was not escaped. */
function findVerbatimEnd(html: string, { 0: markup, 1: slash, 2: name, index }: RegExpExecArray): number | undefined {
  if (XML_START.test(markup)) {
    const { at, isClosed } = findElementEnd(html, index);
    return isClosed || at < html.length ? at : Infinity;
  }
  if (name !== undefined && (slash || name.toLowerCase() !== 'script')) return undefined;
  const closing = name === undefined ? /(?<=-->)/g : /<\/script/gi;
  closing.lastIndex = index;
  return closing.exec(html)?.index ?? Infinity;
}

/** What a slice of HTML shows, what it hides in comments and long attributes, and the rest that has to wait for more. */
function extractText(html: string, isLast: boolean): { shown: string[]; hidden: string[]; rest: string } {
  const mayWait = !isLast && html.length < LONGEST_MARKUP;
  const shown: string[] = [];
  const hidden: string[] = [];
  let at = 0;
  MARKUP.lastIndex = 0;
  for (let match; (match = MARKUP.exec(html)); MARKUP.lastIndex = at) {
    const { 0: markup, 2: name, index } = match;
    const verbatimEnd = findVerbatimEnd(html, match);
    shown.push(resolveReferences(html.slice(at, index)));
    if (verbatimEnd === Infinity && mayWait) return { shown, hidden, rest: html.slice(index) };
    at = Math.min(verbatimEnd ?? index + markup.length, html.length);
    if (name === undefined) hidden.push(html.slice(index, at));
    else if (verbatimEnd !== undefined) shown.push('\n', html.slice(index, at), '\n');
    else if (LINE_BREAKING.test(name)) shown.push('\n');
    for (const [, double, single = ''] of markup.length > SHORTEST_ENCODED ? markup.matchAll(ATTRIBUTE_VALUE) : [])
      hidden.push(resolveReferences(double ?? single));
  }
  // The slice may end within a tag or a reference.
  const unfinished = mayWait ? html.slice(at).search(/<[^<>]*$|&#?\w{0,8}$/) : -1;
  const restAt = unfinished < 0 ? html.length : at + unfinished;
  shown.push(resolveReferences(html.slice(at, restAt)));
  return { shown, hidden, rest: html.slice(restAt) };
}

const mayHoldData = (text: string): boolean => findEncoded(text, 0) < text.length || isMeantAsSigned(text);

/** The text as UTF-8. What the page hides follows it, since a form's field or a link may hold the receipt. */
export function* htmlToText(source: string | Buffer): Work<never, Buffer> {
  // Room for the worst case. Only the pages that are written to take up memory.
  const text = Buffer.allocUnsafe(3 * source.length);
  const appendix: Buffer[] = [];
  let length = 0;
  let waiting = '';
  const add = (slice: string, isLast: boolean): void => {
    const { shown, hidden, rest } = extractText(waiting + slice, isLast);
    length += text.write(shown.join(''), length);
    appendix.push(Buffer.from(['', ...hidden.filter(mayHoldData)].join('\n')));
    waiting = rest;
  };
  for (const slice of textSlices(source, SLICE)) {
    add(slice, false);
    yield null;
  }
  add('', true);
  for (const bytes of appendix) length += bytes.copy(text, length);
  return text.subarray(0, length);
}
