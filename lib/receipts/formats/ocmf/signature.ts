// The signature section. None of it is signed.
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { DataError, quote } from '../../../core/findings';
import type { JsonObject } from '../../../core/json';
import { latin1Alternative } from '../../../core/text';
import { ALL_CURVES, CURVES, type Curve } from '../../../crypto/curves';
import { ecdsaVerifier, acceptEither, type Verifier } from '../../../crypto/ecdsa';

export const UNSUPPORTED_ALGORITHM = 'unknown-algorithm';

// Real devices write brainpoolP…, as OpenSSL does.
const CURVES_BY_ALGORITHM = new Map(
  ALL_CURVES.flatMap((curve) =>
    [curve.name, curve.opensslName].map((name) => [`ecdsa-${name.toLowerCase()}-sha256`, curve]),
  ),
);

export function readCurve({ SA }: JsonObject): Curve {
  if (SA === undefined || SA === null || SA === '' || SA === CURVES.secp256r1.algorithm) return CURVES.secp256r1;
  const name = typeof SA === 'string' ? SA : JSON.stringify(SA);
  const curve = CURVES_BY_ALGORITHM.get(name.toLowerCase());
  if (curve) return curve;
  throw new DataError(UNSUPPORTED_ALGORITHM, `The signature algorithm ${quote(name)} is not one that OCMF defines.`);
}

export function readSignature({ SD, SE }: JsonObject): Buffer {
  if (typeof SD !== 'string' || SD.trim() === '') {
    throw new DataError('unsigned', 'The record carries no signature, so it proves nothing.');
  }
  const bytes = decodeHex(SD) ?? (SE === 'hex' ? null : decodeBase64(SD));
  if (bytes) return bytes;
  throw new DataError('signature-malformed', 'The signature in SD is neither hex nor base64.');
}

export function createVerifier(section: JsonObject, payloadText: string, payloadBytes: Buffer): Verifier {
  const curve = readCurve(section);
  const signature = readSignature(section);
  const verifier = ecdsaVerifier(curve, payloadBytes, signature);
  // OCMF is UTF-8, but a BSM signs whatever bytes it was given, and its vendor's tool gives it Latin-1.
  const latin1 = payloadBytes.length === payloadText.length ? null : latin1Alternative(payloadText);
  return latin1 ? acceptEither(verifier, ecdsaVerifier(curve, latin1, signature)) : verifier;
}
