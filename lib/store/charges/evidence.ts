// A record is held as its evidence, and verified again under the keys of the day on which it is billed.
import { verifyOne } from '../../billing/intake';
import { stepOf, type Step } from '../../billing/step';
import type { MeterRecord } from '../../core/record';
import type { VerifyOptions } from '../../trust/key-choice';

export function evidenceOf({ format, raw, signature, hints, details }: MeterRecord): string {
  const { publicKey, keySource } = signature ?? {};
  const { ocmf } = format === 'bsm' ? (details as { ocmf?: string }) : {};
  return JSON.stringify({ format, raw, signature: { publicKey, keySource }, hints, details: { ocmf } });
}

export function stepFromEvidence(evidence: unknown, options: VerifyOptions): Step {
  const { signature } = (evidence ?? {}) as Partial<MeterRecord>;
  const publicKey = signature?.keySource === 'message' ? signature.publicKey : undefined;
  return stepOf(verifyOne(evidence, { ...options, publicKey }).record, 0);
}
