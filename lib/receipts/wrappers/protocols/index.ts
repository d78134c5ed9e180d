// Walks a message, as an object or array, and asks each protocol what it knows of each level.
import { isArray } from '../../../core/objects';
import type { Work } from '../../../core/turns';
import { chargeIt } from '../chargy/list';
import { loose, type Part, type Place } from '../part';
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

function inMember(name: string, object: Fields, place: Place): Iterable<Part> {
  for (const protocol of PROTOCOLS) {
    const parts = protocol.open(name, object, place);
    if (parts) return parts;
  }
  return mayHoldRecords(object[name]) ? [loose(object[name], place)] : [];
}

export function* inStructure(value: Fields | unknown[], around: Place): Work<Part> {
  if (isArray(value)) {
    noteFrame(value, around);
    for (const item of value) if (mayHoldRecords(item)) yield loose(item, around);
  } else {
    const place = PROTOCOLS.reduce((outer, protocol) => protocol.describe?.(value, outer) ?? outer, around);
    for (const name of Object.keys(value)) yield* inMember(name, value, place);
  }
  yield null;
}
