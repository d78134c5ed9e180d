// The 320 bytes that an EDL40 meter signs. SML EDL40, signature-only and Mennekes records all come down to it.
import { textOrHex } from '../../../core/bytes';
import type { Finding } from '../../../core/findings';
import { createRecord, sha256Hex, type Format, type Reading } from '../../../core/record';
import { withoutPadding } from '../../../core/text';
import type { Claim } from '../../../trust/claim';
import { CURVES } from '../../../crypto/curves';
import { ecdsaVerifier, type Verifier } from '../../../crypto/ecdsa';
import { bytesAt, energyAt, malformed, numberAt, readingAt, wallClockAt } from '../block';
import type { Edl40Details } from './details';

export const EDL40_BYTES = 320;
export const EDL40 = {
  serverId: [0, 10],
  time: [10, 4],
  status: [14, 1],
  secondsIndex: [15, 4],
  pagination: [19, 4],
  register: [23, 16],
  logbook: [39, 2],
  contractId: [41, 128],
  contractTime: [169, 4],
  // P-256 meters only.
  uncompensated: [173, 8],
  compensated: [181, 8],
  lineResistance: [189, 2],
  stopwatch: [191, 4],
  price: [195, 2],
} as const;

const SCALER_AT = 30;

/** The times are local wall-clock time. The zone is not signed, so they have no offset. */
export function readEdl40Block(block: Buffer): { details: Edl40Details; reading: Reading } {
  if (block.length !== EDL40_BYTES) throw malformed(`its signed block has ${block.length} bytes instead of 320`);
  const optionalEnergy = (name: 'compensated' | 'uncompensated'): string | null =>
    bytesAt(block, EDL40[name]).some(Boolean) ? energyAt(block, EDL40[name], block.readInt8(SCALER_AT)) : null;
  const details = {
    serverId: bytesAt(block, EDL40.serverId).toString('hex'),
    status: numberAt(block, EDL40.status),
    secondsIndex: numberAt(block, EDL40.secondsIndex),
    pagination: numberAt(block, EDL40.pagination),
    logbook: bytesAt(block, EDL40.logbook).readUInt16BE(),
    contractId: textOrHex(withoutPadding(bytesAt(block, EDL40.contractId))),
    contractTime: wallClockAt(block, EDL40.contractTime),
    compensatedWh: optionalEnergy('compensated'),
    uncompensatedWh: optionalEnergy('uncompensated'),
  };
  return { details, reading: readingAt(block, EDL40.register, wallClockAt(block, EDL40.time)) };
}

export function statusWarnings(...blocks: Edl40Details[]): Finding[] {
  const message = 'The signed status has the bit set that is said to mean a metering fault. Have the meter checked.';
  return blocks.some(({ status }) => status & 1) ? [{ code: 'fault-flag', message }] : [];
}

/** The length tells the curve. Two more bytes may follow r and s; they repeat the logbook counter. */
export function edl40Verifier(block: Buffer, signature: Buffer): Verifier {
  const curve = [CURVES.secp192r1, CURVES.secp256r1].find(({ size }) => [0, 2].includes(signature.length - 2 * size));
  if (!curve) throw malformed(`its signature has ${signature.length} bytes, which fits neither P-192 nor P-256`);
  return ecdsaVerifier(curve, block, signature.subarray(0, 2 * curve.size));
}

export function edl40Claim(format: Format, block: Buffer, signature: Buffer, raw: string): Claim<Edl40Details> {
  const { details, reading } = readEdl40Block(block);
  const record = createRecord({
    id: sha256Hex(block),
    format,
    meterId: details.serverId,
    time: reading.time,
    readings: [reading],
    warnings: statusWarnings(details),
    details,
    raw,
  });
  return { record, verifier: edl40Verifier(block, signature) };
}
