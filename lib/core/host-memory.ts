// The limits are made for a server. On a small host, work that would end the process is refused sooner.
import { createRequire } from 'node:module';
import { totalmem } from 'node:os';
import type * as V8 from 'node:v8';
import { DataError } from './findings';
import { limitExceeded, LIMITS } from './limits';

const MIB = 2 ** 20;
/** Verified records take up to eight times the size of their text, and should leave three quarters of the memory free. */
const MEMORY_FOR_AN_UNPACKED_BYTE = 32;
/** The heap's stated limit includes this room for new objects, which cannot hold what lives long. */
const YOUNG_HEAP = 48 * MIB;
const FULLEST_HEAP = 0.85;

/** A container's limit, else the machine's memory. */
function readHostMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

export function mostUnpackedBytes(): number {
  return Math.min(LIMITS.unpackedBytes, Math.ceil(readHostMemory() / MEMORY_FOR_AN_UNPACKED_BYTE / MIB) * MIB);
}

export function unpackingLimitExceeded(most: number): DataError {
  if (most === LIMITS.unpackedBytes) return limitExceeded('unpackedBytes');
  const message = `With the memory of this host, an archive or PDF may unpack to ${most / MIB} MiB at most. Split it.`;
  return new DataError('limit-exceeded', message);
}

/** For work that keeps what it makes. Node ends the process when the heap is full, and nothing can catch that. */
export function enforceHeapLimit(): void {
  const { getHeapStatistics } = createRequire(__filename)('node:v8') as typeof V8;
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  if (used <= FULLEST_HEAP * (limit - YOUNG_HEAP)) return;
  throw new DataError(
    'limit-exceeded',
    'The document holds more than fits into the memory that Node.js has. Split it, or raise --max-old-space-size.',
  );
}
