// EMH: a small XML document with the finished block, its signature and the key.
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { malformed } from '../block';
import { edl40Claim } from './signed-block';
import { edl40Facts } from './billing';
import { factsIfRead, signedData, type ReceiptFormat } from '../receipt-format';
import { compactXml, parseXml, textOf, type Element } from '../../xml';

function bytesOf(root: Element, name: string): Buffer {
  const text = textOf(root, name) ?? '';
  const bytes = decodeHex(text) ?? decodeBase64(text);
  if (!bytes?.length) throw malformed(`${name} is missing or no base64`);
  return bytes;
}

export const signatureOnly: ReceiptFormat = {
  format: 'sml-signature-only',
  label: 'EDL_40_SIG',
  facts: factsIfRead('pagination', edl40Facts),
  write: signedData('EDL_40_SIG', 'plain'),
  recognises: (text) => text.startsWith('<') && /[<:]signedMeterValues?[\s>]/.test(text),
  parse(text) {
    const root = parseXml(text);
    if (!root) throw malformed('it is empty');
    const [block, signature] = [bytesOf(root, 'encodedMeterValue'), bytesOf(root, 'meterValueSignature')];
    const claim = edl40Claim('sml-signature-only', block, signature, compactXml(root));
    return { ...claim, recordKey: textOf(root, 'publicKey') };
  },
};
