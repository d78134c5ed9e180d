// A BSM gives each snapshot a second time as OCMF, the only form that a container can carry. That text has a signature
// of its own, so it stays with the snapshot only if it is proven to be the same one.
import { isSnapshotRecord, type BsmDetails } from './snapshot';
import { compareDecimals } from '../../../core/decimal';
import type { MeterRecord } from '../../../core/record';
import { inWh } from '../../../core/units';
import { isClaim, type Parsed } from '../../../trust/claim';
import type { PublicKey } from '../../../crypto/public-key';
import { parsePagination } from '../ocmf/entries';
import { parseOcmf, type OcmfDetails } from '../ocmf/record';

const CONSEQUENCE = 'The reading stands, but its receipt can only be Chargy JSON, not XML.';
const MISSING = `The snapshot came without its OCMF text. ${CONSEQUENCE}`;

function provenText(text: string, snapshot: MeterRecord<BsmDetails>, key: PublicKey): string | undefined {
  const parsed = parseOcmf(text.trim());
  if (!isClaim(parsed) || !parsed.verifier.holds(key)) return undefined;
  const { meterId, details, readings, raw } = parsed.record;
  const theirs = readings[0];
  const ours = snapshot.readings[0];
  if (!theirs || !ours || meterId !== snapshot.meterId) return undefined;
  const isSameCounter = parsePagination(details as OcmfDetails)?.counter === snapshot.details.points.RCnt;
  const wh = isSameCounter ? inWh(theirs.exact, theirs.unit) : null;
  return wh !== null && compareDecimals(wh, ours.exact) === 0 ? raw : undefined;
}

export function withOcmfText(parsed: Parsed, text: unknown): Parsed {
  if (!isClaim(parsed) || parsed.onValid) return parsed;
  const { record } = parsed;
  if (!isSnapshotRecord(record)) return parsed;
  parsed.onValid = (key) => {
    const proven = typeof text === 'string' ? provenText(text, record, key) : undefined;
    if (proven !== undefined) record.details.ocmf = proven;
    else if (typeof text === 'string') {
      const message = `The OCMF text beside the snapshot is forged or of another snapshot, and was dropped. ${CONSEQUENCE}`;
      record.warnings.push({ code: 'ocmf-dropped', message });
    } else record.warnings.push({ code: 'ocmf-missing', message: MISSING });
  };
  return parsed;
}
