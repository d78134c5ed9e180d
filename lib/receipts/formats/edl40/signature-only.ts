// EMH: a small XML document with the finished block, its signature and the key.
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { malformed } from '../block';
import { edl40Claim } from './signed-block';
import { edl40Facts } from './billing';
import { factsIfRead, signedData, type ReceiptFormat } from '../receipt-format';
import { compactXml, parseXml, readChildText, type Element } from '../../xml';

function readBytes(root: Element, name: string): Buffer {
  const text = readChildText(root, name) ?? '';
  const bytes = decodeHex(text) ?? decodeBase64(text);
  if (!bytes?.length) throw malformed(`${name} is missing or no base64`);
  return bytes;
}

const BASE64_ELEMENTS = /<(publicKey|meterValueSignature|encodedMeterValue)>([^<]*)</g;

export function signatureOnlyXml(key: Buffer, signature: Buffer, block: Buffer): string {
  const contents = {
    publicKey: key.toString('base64'),
    meterValueSignature: signature.toString('base64'),
    signatureMethod: signature.length < 64 ? 'ECDSA192SHA256' : 'ECDSA256SHA256',
    encodingMethod: 'EDL',
    encodedMeterValue: block.toString('base64'),
  };
  const elements = Object.entries(contents).map(([name, text]) => `<${name}>${text}</${name}>`);
  return `<signedMeterValue>${elements.join('')}</signedMeterValue>`;
}

/** The evidence has no attributes, but the Transparenzsoftware needs these three. */
function withEncodings(raw: string): string {
  return raw.replace(
    BASE64_ELEMENTS,
    (_, name: string, text: string) => `<${name} encoding="base64">${decodeHex(text)?.toString('base64') ?? text}<`,
  );
}

export const signatureOnly: ReceiptFormat = {
  format: 'sml-signature-only',
  label: 'EDL_40_SIG',
  facts: factsIfRead('pagination', edl40Facts),
  write: ({ raw }) => signedData('EDL_40_SIG', 'coordinates')({ raw: withEncodings(raw) }),
  recognises: (text) => text.startsWith('<') && /[<:]signedMeterValues?[\s>]/.test(text),
  parse(text) {
    const root = parseXml(text);
    if (!root) throw malformed('it is empty');
    const block = readBytes(root, 'encodedMeterValue');
    const signature = readBytes(root, 'meterValueSignature');
    const claim = edl40Claim('sml-signature-only', block, signature, compactXml(root));
    return { ...claim, recordKey: readChildText(root, 'publicKey') };
  },
};
