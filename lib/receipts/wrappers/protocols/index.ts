// Walks a message, as an object or array, and asks each protocol what it knows of each level.
import { isArray } from '../../../core/objects';
import type { Work } from '../../../core/turns';
import { chargeIt } from '../chargy/list';
import { toSearch, type Part, type Wrapping } from '../part';
import { SHORTEST_ENCODED } from '../text/encoded';
import { isMeantAsSigned } from '../text/signed-mention';
import { ocpi, oicp, zaptec } from './cdr';
import { noteFrame, ocpp } from './ocpp';
import type { Fields, Protocol } from './protocol';

const PROTOCOLS: readonly Protocol[] = [ocpp, ocpi, oicp, zaptec, chargeIt];

/** Spares the many ids and times of a message from being searched. */
function mayHoldRecords(value: unknown): boolean {
  if (typeof value === 'string') return value.length >= SHORTEST_ENCODED || isMeantAsSigned(value);
  return typeof value === 'object' && value !== null;
}

function openMember(name: string, object: Fields, wrapping: Wrapping): Iterable<Part> {
  for (const protocol of PROTOCOLS) {
    const parts = protocol.open(name, object, wrapping);
    if (parts) return parts;
  }
  return mayHoldRecords(object[name]) ? [toSearch(object[name], wrapping)] : [];
}

export function* openStructure(value: Fields | unknown[], around: Wrapping): Work<Part> {
  if (isArray(value)) {
    noteFrame(value, around);
    for (const item of value) if (mayHoldRecords(item)) yield toSearch(item, around);
  } else {
    const wrapping = PROTOCOLS.reduce((outer, protocol) => protocol.describe?.(value, outer) ?? outer, around);
    for (const name of Object.keys(value)) yield* openMember(name, value, wrapping);
  }
  yield null;
}
