// Chargy reads one charge a document, and refuses more than we do.
import { isUtf8 } from 'node:buffer';
import { judgeClosedSet } from '../../billing/closed-set';
import type { Charge } from '../../billing/judge';
import type { Finding } from '../../core/findings';
import { reject, type MeterRecord } from '../../core/record';
import type { Work } from '../../core/turns';
import { SNAPSHOT, textBytes } from '../../receipts/formats/bsm/registers';
import { isSnapshotRecord, findTag, type BsmDetails } from '../../receipts/formats/bsm/snapshot';
import { writeChargy } from '../../receipts/wrappers/chargy/write';
import type { WrittenFile } from './written-file';

type Snapshot = MeterRecord<BsmDetails>;

const NOT_A_SNAPSHOT: Finding = { code: 'bad-input', message: 'Chargy JSON needs whole BSM snapshots.' };
/** Billing rules of ours that Chargy does not have. */
const UNCHECKED_BY_CHARGY = new Set(['total-mismatch', 'already-billed']);

function isSignedAsUtf8({ raw }: Snapshot): boolean {
  const registers = Buffer.from(raw, 'hex');
  return [SNAPSHOT.Meta1, SNAPSHOT.Meta2, SNAPSHOT.Meta3].every((point) => isUtf8(textBytes(registers, point)));
}

const DEMANDS: [string, (snapshots: Snapshot[]) => boolean][] = [
  ['It needs two snapshots or more.', (snapshots) => snapshots.length >= 2],
  [
    'Each snapshot needs "contract-id: …" in its metadata.',
    (snapshots) => snapshots.every(({ details }) => findTag(details.points, 'contract-id') !== undefined),
  ],
  ['It hashes metadata as UTF-8, but this was signed as Latin-1.', (snapshots) => snapshots.every(isSignedAsUtf8)],
];

export function writeChargyDocument({
  records,
  reasons,
  meterId,
}: Pick<Charge, 'records' | 'reasons' | 'meterId'>): WrittenFile {
  const snapshots = records.filter(isSnapshotRecord);
  const causes = [
    ...DEMANDS.flatMap(([cause, isMet]) => (isMet(snapshots) ? [] : cause)),
    ...reasons.flatMap(({ code, message }) => (UNCHECKED_BY_CHARGY.has(code) ? [] : message)),
  ];
  const which = `meter ${meterId ?? '?'} from snapshot ${snapshots[0]?.details.points.RCnt ?? '?'}`;
  const message = `Chargy will refuse the document of ${which}. ${causes.join(' ')}`;
  return {
    content: writeChargy(snapshots),
    warnings: causes.length > 0 ? [{ code: 'chargy-will-refuse', message }] : [],
  };
}

/** From records that were verified just now. Unless all hold, it gives only the rejected ones: a gap would mislead. */
export function* buildChargy(records: readonly MeterRecord[]): Work<MeterRecord | WrittenFile> {
  const unfit = records.filter((record) => record.reason ?? !isSnapshotRecord(record));
  for (const record of unfit) yield reject(record, NOT_A_SNAPSHOT);
  if (unfit.length === 0) for (const charge of judgeClosedSet(records, {})) yield charge && writeChargyDocument(charge);
}
