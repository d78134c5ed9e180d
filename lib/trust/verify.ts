// The trust rules, shared by every signed format: from a claim and its key to a finished record.
import { quote, type Finding } from '../core/findings';
import { isWeaker, readMinProof } from '../core/proof';
import { collectValues } from '../core/readings';
import { reject, type KeySource, type MeterRecord, type SignatureStatus } from '../core/record';
import { isClaim, type Claim, type Parsed } from './claim';
import { chooseKey, offeredKey, type KeyChoice, type VerifyOptions } from './key-choice';
import { MOST_LEARNED_KEYS, type KeyStore } from './key-store';
import type { NativeCheck } from '../crypto/native-check';
import { computeFingerprint, type PublicKey } from '../crypto/public-key';

const STATUS_BY_KEY_PROBLEM: Partial<Record<string, SignatureStatus>> = {
  'key-off-curve': 'invalid',
  'key-unsupported': 'unsupported',
};

const UNPINNED =
  'The key came with the record, so the signature shows only that the two fit each other. ' +
  "Pin the meter's key in meter-keys to prove the origin.";

/** A record that fits the key beside it but not the stored one is from another meter, or from a forger. */
function otherSigner(claim: Claim, { source }: KeyChoice, options: VerifyOptions): Finding | undefined {
  if (source !== 'pinned' && source !== 'first-use') return undefined;
  const [offered] = offeredKey(claim, options).candidates;
  if (!offered || !claim.verifier.holds(offered)) return undefined;
  const signer = `The record is signed with key ${computeFingerprint(offered)}`;
  const remedy = 'It is forged, unless the meter was replaced; in that case pin the new key.';
  return source === 'pinned'
    ? { code: 'key-mismatch', message: `${signer}, which is not pinned for this meter. ${remedy}` }
    : { code: 'key-changed', message: `${signer}, but the key changed since this meter's first use. ${remedy}` };
}

function wrongCurve({ verifier }: Claim, { candidates }: KeyChoice): Finding | undefined {
  const curves = candidates.map((key) => (key.kind === 'ec' ? key.curve : undefined));
  if (curves.includes(verifier.curve)) return undefined;
  const message = `The record is signed with ${verifier.algorithm}, but the key is for ${curves[0]?.name ?? 'RSA'}.`;
  return { code: 'key-wrong-curve', message: `${message} It is probably another meter's key.` };
}

function explainFailure(claim: Claim, choice: KeyChoice, options: VerifyOptions): Finding {
  return (
    otherSigner(claim, choice, options) ??
    wrongCurve(claim, choice) ??
    claim.explainFailure?.(claim.record) ?? {
      code: 'signature-invalid',
      message: "The signature does not hold: the data was changed after signing, or the key is not this meter's.",
    }
  );
}

function refuse(claim: Claim, choice: KeyChoice, options: VerifyOptions): MeterRecord {
  const { record, verifier } = claim;
  const { problem, source, candidates } = choice;
  const status = problem ? (STATUS_BY_KEY_PROBLEM[problem.code] ?? 'no-key') : 'invalid';
  record.signature = { status, algorithm: verifier.algorithm };
  if (candidates[0]) record.signature.publicKey = candidates[0].spki;
  if (source) record.signature.keySource = source;
  if (status === 'invalid') record.readings = [];
  return reject(record, problem ?? explainFailure(claim, choice, options));
}

/** Applies the store's policy to a meter that it does not know, and gives the key's source from then on. */
function admit(record: MeterRecord, key: PublicKey, source: KeySource, keys: KeyStore, mayTeach: boolean): KeySource {
  const { meterId } = record;
  if (keys.policy === 'reject') {
    const missing =
      meterId === null
        ? "The record has no meter id, and no key is pinned for such records. Add one to meter-keys, under the record's CI or with the id left empty"
        : `Meter ${quote(meterId)} has no pinned key. Add it to meter-keys`;
    const message = `${missing}, or change the policy for unknown meters.`;
    reject(record, { code: 'unknown-meter', message });
  }
  if (keys.policy !== 'first-use' || meterId === null || !mayTeach) return source;
  if (keys.learn(meterId, key)) return 'first-use';
  const message = `A key store learns ${MOST_LEARNED_KEYS} keys at most. Pin this meter's key instead.`;
  reject(record, { code: 'limit-exceeded', message });
  return source;
}

function checkMinProof({ proof }: MeterRecord, options: VerifyOptions): Finding | undefined {
  const minProof = readMinProof(options.minProof);
  if (!isWeaker(proof, minProof)) return undefined;
  const remedy =
    proof === 'checksum'
      ? 'This envelope proves no origin: ask for a signed record, or set minProof to checksum.'
      : 'Pin the key in meter-keys.';
  return { code: 'proof-too-weak', message: `The proof is ${proof}, but minProof asks for ${minProof}. ${remedy}` };
}

function conclude(claim: Claim, choice: KeyChoice, key: PublicKey | undefined, options: VerifyOptions): MeterRecord {
  if (!key || !choice.source) return refuse(claim, choice, options);
  const { record, verifier, fault } = claim;
  const { source } = choice;
  record.proof = verifier.isForgeable ? 'checksum' : source === 'pinned' ? 'pinned-signature' : 'signature';
  const weakness = checkMinProof(record, options);
  const isStored = source === 'pinned' || source === 'first-use';
  const keySource = options.keys && !isStored ? admit(record, key, source, options.keys, !weakness) : source;
  record.signature = { status: 'valid', algorithm: verifier.algorithm, publicKey: key.spki, keySource };
  if (source === 'record') record.warnings = record.warnings.concat({ code: 'unpinned-key', message: UNPINNED });
  claim.onValid?.(key);
  if (weakness) reject(record, weakness);
  if (fault) reject(record, fault);
  if (!record.reason) record.values = collectValues(record.readings);
  return record;
}

/** A claim on its way through the thread pool. */
export interface Pending {
  parsed: Parsed;
  choice?: KeyChoice;
  /** What the pool can check of it, under the first key of that choice. */
  check?: NativeCheck;
}

export function startVerifying(parsed: Parsed, options: VerifyOptions): Pending {
  if (!isClaim(parsed)) return { parsed };
  const choice = chooseKey(parsed, options);
  const key = choice.candidates[0];
  return { parsed, choice, check: key && parsed.verifier.nativeCheck?.(key) };
}

/** In input order, this gives what `verifyClaim` gives: an earlier record may have taught the store a key meanwhile. */
export function finishVerifying({ parsed, choice: early, check }: Pending, options: VerifyOptions): MeterRecord {
  if (!isClaim(parsed)) return parsed;
  const choice = early && options.keys?.policy !== 'first-use' ? early : chooseKey(parsed, options);
  const key = choice.candidates.find((candidate) =>
    check?.key === candidate.native ? check.holds : parsed.verifier.holds(candidate),
  );
  return conclude(parsed, choice, key, options);
}

export function verifyClaim(parsed: Parsed, options: VerifyOptions): MeterRecord {
  return finishVerifying({ parsed }, options);
}
