import { decodeBase64, decodeHex } from '../../../core/encodings';
import { storedText } from '../../../core/text';
import { malformed } from '../block';
import { factsIfRead, signedData, type ReceiptFormat } from '../receipt-format';
import { ocmfFacts } from './billing';
import { HEADER, parseOcmfText } from './record';

/** Undoes hex or base64 around a record or around the JSON that holds one; null if the text is neither. */
export function decodeWrapped(text: string): string | null {
  const start = text.slice(0, 64).trimStart();
  const isHex = /^(?:4f\W?43\W?4d\W?46\W?7c|7b22)/i.test(start);
  const bytes = isHex ? decodeHex(text) : /^(?:T0NNRn|eyJ)/.test(start) ? decodeBase64(text) : null;
  return bytes && storedText(bytes);
}

export const ocmf: ReceiptFormat = {
  format: 'ocmf',
  label: 'OCMF',
  facts: factsIfRead('RD', ocmfFacts),
  write: signedData('OCMF', 'plain'),
  recognises: (text) => text.startsWith(HEADER) || decodeWrapped(text)?.startsWith(HEADER) === true,
  parse(text) {
    const [parsed, surplus] = parseOcmfText(text.startsWith(HEADER) ? text : (decodeWrapped(text) ?? ''));
    if (!parsed || surplus) throw malformed('one OCMF record was expected here');
    return parsed;
  },
};
