import { DataError } from './findings';

const KIB = 1024;
const MIB = 1024 * KIB;

export const LIMITS = {
  documentBytes: 128 * MIB,
  documentRecords: 200_000,
  recordBytes: MIB,
  telegramBytes: 64 * KIB,
  nesting: 32,
  streams: 10_000,

  modbusRequests: 100,
  decimalDigits: 200,
  unpackedBytes: 128 * MIB,
  unpackedValueBytes: 32 * MIB,
  archiveEntries: 10_000,
  archiveDepth: 4,
  answerRows: 100_000,
  waitingWrites: 10_000,
  importRows: 2_000_000,
  recordsWithoutKey: 1_000_000,
} as const;

export type Limit = keyof typeof LIMITS;

const DESCRIPTIONS: Record<Limit, string> = {
  documentBytes: `A document may have ${LIMITS.documentBytes / MIB} MiB at most. Split it.`,
  documentRecords: 'A document may hold 200,000 records at most. Split it.',
  recordBytes: `A signed record may have ${LIMITS.recordBytes / MIB} MiB at most.`,
  telegramBytes: `A telegram may have ${LIMITS.telegramBytes / KIB} KiB at most.`,
  nesting: `Data may be nested ${LIMITS.nesting} levels deep at most.`,
  streams: 'A node follows 10,000 streams at most, so the oldest was dropped. Check that msg.topic names the meter.',

  modbusRequests: `${LIMITS.modbusRequests} requests may wait for one Modbus line at most. Ask less often.`,
  decimalDigits: `A number may have ${LIMITS.decimalDigits} digits at most, its exponent written out.`,
  unpackedBytes: `An archive or PDF may unpack to ${LIMITS.unpackedBytes / MIB} MiB at most. Split it.`,
  unpackedValueBytes: `In an archive, a file that is read in one piece, as JSON is, may have ${LIMITS.unpackedValueBytes / MIB} MiB at most. Unpack or split it.`,
  archiveEntries: 'An archive or PDF may hold 10,000 entries at most. Split it.',
  archiveDepth: `Archives may be nested ${LIMITS.archiveDepth} deep at most.`,
  answerRows: 'An answer may have 100,000 rows at most. Ask for a shorter time, one meter or a limit.',
  waitingWrites: '10,000 messages may wait for the database at most. Check that it is reachable and fast enough.',
  importRows: 'A history file or price document may have 2,000,000 rows at most. Split it.',
  recordsWithoutKey: '1,000,000 records may wait for a key at most. Pin the keys of their meters.',
};

export function limitExceeded(limit: Limit): DataError {
  return new DataError('limit-exceeded', DESCRIPTIONS[limit]);
}

/** In a hot loop, compare with `LIMITS` directly: the look-up by name costs more than the work beside it. */
export function enforceLimit(limit: Limit, actual: number): void {
  if (actual > LIMITS[limit]) throw limitExceeded(limit);
}
