// Tells the signed formats apart by content, since a container's attributes mislead.
import { DataError, findingOf } from '../../core/findings';
import { enforceLimit } from '../../core/limits';
import { isBlank } from '../../core/objects';
import { malformedRecord, type Format } from '../../core/record';
import { isClaim, type Parsed } from '../../trust/claim';
import type { VerifyOptions } from '../../trust/key-choice';
import { decodeWrapped } from '../wrappers/ocpp';
import { HEADER, parseOcmfText } from './ocmf/record';
import { alfen } from './alfen/format';
import { malformed } from './block';
import { edl40 } from './edl40/sml-edl40';
import { isaEdl40 } from './edl40/isa-edl40';
import { mennekes } from './edl40/mennekes';
import { pcdf } from './pcdf';
import type { ReceiptFormat } from './receipt-format';
import { rsaEnvelope } from './ocmf/rsa-envelope';
import { signatureOnly } from './edl40/signature-only';

const ocmf: ReceiptFormat = {
  format: 'ocmf',
  label: 'OCMF',
  recognises: (text) => text.startsWith(HEADER) || decodeWrapped(text)?.startsWith(HEADER) === true,
  parse(text) {
    const [parsed, surplus] = parseOcmfText(text.startsWith(HEADER) ? text : (decodeWrapped(text) ?? ''));
    if (!parsed || surplus) throw malformed('one OCMF record was expected here');
    return parsed;
  },
};

/** The first that recognises a text reads it. */
const FORMATS: readonly ReceiptFormat[] = [ocmf, alfen, rsaEnvelope, isaEdl40, edl40, signatureOnly, mennekes, pcdf];

export function formatOf(text: string): ReceiptFormat | undefined {
  return FORMATS.find((format) => format.recognises(text));
}

/** For naming the format of what cannot be read: by a container's label, or by a record's own `format`. */
function formatLabelled(label: string | undefined): Format {
  const name = label?.replace('SML_EDL40_P', 'EDL_40_P');
  return FORMATS.find((known) => known.label === name || known.format === name)?.format ?? 'unknown';
}

/** One record's text. `key` stood beside it, and comes before one that is embedded in it. */
export function parseReceipt(text: string, options: VerifyOptions, key?: unknown, label?: string): Parsed {
  let format: ReceiptFormat | undefined;
  try {
    format = formatOf(text);
    enforceLimit('recordBytes', format === rsaEnvelope ? text.length / 2 : text.length);
    if (text === '') throw malformed('it is empty');
    if (!format) throw new DataError('unknown-format', 'The data is in none of the known signed formats.');
    const parsed = format.parse(text, options, key);
    if (isClaim(parsed) && !isBlank(key)) parsed.recordKey = key;
    return parsed;
  } catch (error) {
    return malformedRecord(format?.format ?? formatLabelled(label), text, findingOf(error));
  }
}
