import { isBinaryRecord, RECORD_START } from '../../formats';
import { readEncoded, findEncoded } from './encoded';

const SIGNED_NAME = /\bsigned_?(?:data\b|meter|values\b|session)|\b(?:encodedData|ChargingProcess)\b|<values\b/i;

/** Enough of an encoded word to tell what it holds. */
const WORD_HEAD = 4096;

/** Whether a text that cannot be opened must be reported. Anything else in a log or an archive is passed over. */
export function isMeantAsSigned(text: string): boolean {
  if (SIGNED_NAME.test(text) || RECORD_START.test(text)) return true;
  for (let at = findEncoded(text, 0); at < text.length;) {
    const { bytes, end } = readEncoded(text, at);
    if (isBinaryRecord(bytes) || isMeantAsSigned(bytes.toString('latin1', 0, WORD_HEAD))) return true;
    at = findEncoded(text, end);
  }
  return false;
}
