import { DataError } from '../core/findings';
import { sha256Hex, type MeterRecord } from '../core/record';
import { readEntry, valueAt } from './wrappers/chargy/entry';
import { ENCODINGS } from './formats/bsm/points';
import { signedBytes, SIGNED_POINTS } from './formats/bsm/signed-bytes';
import { isSnapshotRecord } from './formats/bsm/snapshot';

/** The evidence is the registers, or else a Chargy entry, whose text was hashed in the encoding that gives the id. */
function listSignedBytes({ raw, id }: MeterRecord): Buffer[] | undefined {
  if (!raw.startsWith('{'))
    return raw === '' ? undefined : SIGNED_POINTS.map((point) => signedBytes(Buffer.from(raw, 'hex'), [point]));
  const [entry] = valueAt(JSON.parse(raw), 'signedMeterValues') as unknown[];
  for (const encode of ENCODINGS) {
    try {
      const { stated } = readEntry(entry, encode);
      if (sha256Hex(Buffer.concat(stated)) === id) return stated;
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
    }
  }
  return undefined;
}

/** Adds the hashed bytes of each point, for someone who has to hold a failure against another tool. */
export function withSignedBytes(record: MeterRecord): MeterRecord {
  if (!isSnapshotRecord(record)) return record;
  const pieces = listSignedBytes(record);
  if (pieces)
    record.details.signedBytes = Object.fromEntries(
      SIGNED_POINTS.map(({ name }, index) => [name, pieces[index]?.toString('hex') ?? '']),
    );
  return record;
}
