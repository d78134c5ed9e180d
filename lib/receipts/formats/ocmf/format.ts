import { DataError } from '../../../core/findings';
import { printableText } from '../../../core/bytes';
import { readDerSequence } from '../../../crypto/der';
import { endOfMatch, factsIfRead, nextMatch, type ReceiptFormat } from '../receipt-format';
import { ocmfFacts } from './billing';
import { HEADER, parseOcmf, readSections } from './record';
import { writeOcmf } from './write';

const START = /OCMF\||\|\s{0,9}\{\s{0,99}"[A-Z]{2}"/;
const AT_START = new RegExp(START.source, 'y');
/** Nearly every record: on one line, with no bar in a string. This finds its end without parsing it. */
const PLAIN = /OCMF\|\{[^|\n]*\}\|\{ ?"\w+" ?:[^{}|\n]*" ?\}/y;
const INDENTED = /\w*\|\s*\{\s*?\n/y;
const NEXT_RECORD = /OCMF\|/g;
const NEXT_RECORD_OR_LINE = /OCMF\||\n/g;

function findEnd(text: string, start: number): number {
  try {
    const plainEnd = endOfMatch(PLAIN, text, start);
    if (plainEnd !== undefined) return plainEnd;
    const { raw, payloadText, signature } = readSections(text, start);
    const lastBar = raw.indexOf('|') + 1 + payloadText.length;
    // It was cut off behind that bar, and the object on the next line is something else.
    const isCut = !('SD' in signature) && /^\|\s*\n/.test(raw.slice(lastBar));
    return start + (isCut ? lastBar + 1 : raw.length);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    const isIndented = endOfMatch(INDENTED, text, start) !== undefined;
    return nextMatch(isIndented ? NEXT_RECORD : NEXT_RECORD_OR_LINE, text, start + 1);
  }
}

function toSignatureSection(signature: Buffer): string | undefined {
  const text = printableText(signature)?.trim().replace(/^\|/, '');
  if (text === undefined) return readDerSequence(signature) ? `{"SD":"${signature.toString('hex')}"}` : undefined;
  return text.startsWith('{') && text.includes('"SD"') && !text.includes('|') ? text : undefined;
}

export const ocmf: ReceiptFormat = {
  format: 'ocmf',
  label: 'OCMF',
  facts: factsIfRead('RD', ocmfFacts),
  write: ({ raw, signature }) => writeOcmf(raw, signature?.publicKey),
  recognises: (text) => text.startsWith(HEADER) || endOfMatch(AT_START, text, 0) !== undefined,
  inText: { opening: START, whole: PLAIN, findEnd },
  join(plain, signature) {
    const payload = plain.replace(/^OCMF\||\|$/g, '');
    const section = toSignatureSection(signature);
    return section && /^\s*\{/.test(payload) ? `${HEADER}${payload}|${section}` : undefined;
  },
  parse: (text) => parseOcmf(text),
};
