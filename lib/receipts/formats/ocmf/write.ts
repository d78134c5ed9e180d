// An OCMF record as the Transparenzsoftware wants it in a container.
import { DataError } from '../../../core/findings';
import { scalarText } from '../../../core/json';
import { latin1Alternative } from '../../../core/text';
import { ecdsaVerifier, toStrictDer } from '../../../crypto/ecdsa';
import { isPublicKey, parsePublicKey } from '../../../crypto/key-forms';
import { signedData, type Written } from '../receipt-format';
import { HEADER, readSections, type Sections } from './record';
import { readCurve, readSignature } from './signature';

const SIGNATURE_MEMBER = /("SD"\s*:\s*)"(?:[^"\\]|\\.)*"/;

const UNKNOWN_VERSION = 'It does not read OCMF 1.4, or a record that states no version.';
const LATIN_1 = 'It hashes text as UTF-8, but a record was signed as Latin-1.';
const BSM_CHARGE = 'Version 1.4.1 verifies the values of a BSM but cannot judge its charge: use 1.3.0 or Chargy.';
/** The register in which a BSM counts one charge. */
const BSM_REGISTER = '"1-0:1.8.0*198"';

/** The program takes no loose DER and no bare signature. The signature section is not signed, so it may be respelt. */
function withStrictSignature({ raw, payloadText, signature: section }: Sections): string {
  const signature = readSignature(section);
  const strict = toStrictDer(signature, readCurve(section));
  const encoding = section.SE === 'base64' ? 'base64' : 'hex';
  const written = strict.toString(encoding);
  if (written === section.SD || written === scalarText(section.SD)?.toLowerCase()) return raw;
  const sectionAt = HEADER.length + payloadText.length;
  return raw.slice(0, sectionAt) + raw.slice(sectionAt).replace(SIGNATURE_MEMBER, `$1"${written}"`);
}

function isSignedAsLatin1({ payloadText, signature: section }: Sections, publicKey: string | undefined): boolean {
  const latin1 = latin1Alternative(payloadText);
  if (!latin1 || !isPublicKey(publicKey)) return false;
  return ecdsaVerifier(readCurve(section), latin1, readSignature(section)).holds(parsePublicKey(publicKey));
}

function listObjections(sections: Sections, publicKey: string | undefined): string[] {
  const objections: string[] = [];
  if (!/^(?:0\.|1(?:\.[0-3]\b|$))/.test(scalarText(sections.payload.FV) ?? '')) objections.push(UNKNOWN_VERSION);
  if (isSignedAsLatin1(sections, publicKey)) objections.push(LATIN_1);
  if (sections.payloadText.includes(BSM_REGISTER)) objections.push(BSM_CHARGE);
  return objections;
}

export function writeOcmf(text: string, publicKey: string | undefined): Written {
  const asItCame = signedData('OCMF', 'spki')({ raw: text });
  try {
    const sections = readSections(text, 0);
    return { ...asItCame, text: withStrictSignature(sections), objections: listObjections(sections, publicKey) };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return { ...asItCame, objections: ['A record has no signature that can be read.'] };
  }
}
