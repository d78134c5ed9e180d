import type { MeterRecord } from '../core/record';
import { readEntry, valueAt } from './chargy-entry';
import { signedBytes, SIGNED_POINTS } from './signed-bytes';
import { isSnapshotRecord } from './snapshot';

/** Adds the hashed bytes of each point, for someone who has to hold a failure against another tool. */
export function withSignedBytes(record: MeterRecord): MeterRecord {
  if (!isSnapshotRecord(record)) return record;
  const pieces = record.raw.startsWith('{')
    ? readEntry((valueAt(JSON.parse(record.raw), 'signedMeterValues') as unknown[])[0], (text) => Buffer.from(text))
        .stated
    : SIGNED_POINTS.map((point) => signedBytes(Buffer.from(record.raw, 'hex'), [point]));
  record.details.signedBytes = Object.fromEntries(
    SIGNED_POINTS.map(({ name }, index) => [name, pieces[index]?.toString('hex') ?? '']),
  );
  return record;
}
