import { scaleInteger } from '../../../core/decimal';
import { toFinding, type Finding } from '../../../core/findings';
import { createReading } from '../../../core/readings';
import { createRecord, reject, sha256Hex, type MeterRecord, type Reading } from '../../../core/record';
import { wallClockTime, zonedTime } from '../../../core/time';
import { meterFault, type Parsed } from '../../../trust/claim';
import { CURVES } from '../../../crypto/curves';
import { ecdsaVerifier } from '../../../crypto/ecdsa';
import { describeEvents, SNAPSHOT_KINDS, ST, statusFailure, type SnapshotKind } from './kinds';
import { NOT_AVAILABLE, readPoints, SIGNATURE_AT, SNAPSHOT, type SnapshotPoints } from './registers';
import { signedBytes } from './signed-bytes';

export interface BsmDetails {
  kind: SnapshotKind | null;
  /** Raw register values. St, NSig and BSig are not signed. */
  points: SnapshotPoints;
  digest: string;
  /** The same snapshot as the meter's own OCMF text. */
  ocmf?: string;
  /** On request: the bytes that were hashed, as hex by point. */
  signedBytes?: Record<string, string>;
}

export const CHARGE_REGISTER = '1-0:1.8.0*198';
export const TOTAL_REGISTER = '1-0:1.8.0*255';
export const POWER_REGISTER = '1-0:1.7.0*255';

const fitsScaleByte = (factor: number): boolean => factor >= -128 && factor <= 127;

export function formatSnapshotTime({ Epoch, TZO }: Pick<SnapshotPoints, 'Epoch' | 'TZO'>): string | null {
  if (Epoch === NOT_AVAILABLE.u32) return null;
  return zonedTime(Epoch, TZO) ?? `${wallClockTime(Epoch) ?? ''}Z`;
}

function createReadings({ RCR, TotWhImp, Wh_SF, W, W_SF }: SnapshotPoints): Reading[] {
  if (!fitsScaleByte(Wh_SF) || !fitsScaleByte(W_SF)) return [];
  const readings = [
    createReading(CHARGE_REGISTER, scaleInteger(RCR, Wh_SF), 'Wh', 'chargeEnergy'),
    createReading(TOTAL_REGISTER, scaleInteger(TotWhImp, Wh_SF), 'Wh'),
  ];
  if (W !== NOT_AVAILABLE.i16) readings.push(createReading(POWER_REGISTER, scaleInteger(W, W_SF), 'W', 'power'));
  return readings;
}

function findFault({ Evt, St, Wh_SF, W_SF }: SnapshotPoints): Finding | undefined {
  if (Evt !== 0) return meterFault(describeEvents(Evt));
  if (St !== ST.valid) return statusFailure(St);
  if (fitsScaleByte(Wh_SF) && fitsScaleByte(W_SF)) return undefined;
  const message = 'A scale factor does not fit the one byte of it that is signed, so the signature does not cover it.';
  return { code: 'scale-out-of-range', message };
}

export function readSignature(registers: Buffer, { BSig }: SnapshotPoints): Buffer {
  return registers.subarray(2 * SIGNATURE_AT, 2 * SIGNATURE_AT + BSig);
}

/** From the 252 registers of a snapshot. `signed` is given only where a document states other bytes than they imply. */
export function parseSnapshot(registers: Buffer, signed = signedBytes(registers)): Parsed {
  const points = readPoints(registers, SNAPSHOT);
  const digest = sha256Hex(signed);
  const details: BsmDetails = { kind: SNAPSHOT_KINDS[points.Typ] ?? null, points, digest };
  const time = formatSnapshotTime(points);
  const record = createRecord({
    id: digest,
    format: 'bsm',
    meterId: points.MA1 === '' ? null : points.MA1,
    time,
    readings: points.St === ST.valid ? createReadings(points) : [],
    details,
    raw: registers.toString('hex'),
  });
  if (time === null)
    record.warnings.push({ code: 'clock-unset', message: "The meter's clock is not set. Use set-clock." });
  const failure = points.St === ST.valid ? undefined : statusFailure(points.St);
  try {
    const verifier = ecdsaVerifier(CURVES.secp256r1, signed, readSignature(registers, points));
    return { record, verifier, fault: findFault(points), explainFailure: () => failure };
  } catch (error) {
    record.signature = { status: 'malformed' };
    record.readings = [];
    return reject(record, failure ?? toFinding(error));
  }
}

export function isSnapshotRecord(record: MeterRecord): record is MeterRecord<BsmDetails> {
  return record.format === 'bsm' && 'points' in record.details;
}

/** The rest of the metadata string that begins with `tag:`. */
export function findTag({ Meta1, Meta2, Meta3 }: SnapshotPoints, tag: string): string | undefined {
  return [Meta1, Meta2, Meta3]
    .find((text) => text.startsWith(`${tag}:`))
    ?.slice(tag.length + 1)
    .trim();
}
