// One entry of a Chargy document. Only its additionalValues are signed; the rest are copies, or plain claims.
import { isArray, isObject } from '../../../core/objects';
import { WATT, WATT_HOUR } from '../../../core/units';
import { MINUTE, SECOND, signedBytes, SIGNED_POINTS } from '../../formats/bsm/signed-bytes';
import { malformed, encodeRegisters, type Encode } from '../../formats/bsm/points';

export const UNIT_NAMES = new Map([
  [MINUTE, 'MINUTE'],
  [SECOND, 'SECOND'],
  [WATT, 'WATT'],
  [WATT_HOUR, 'WATT_HOUR'],
]);

/** The value at a path of names; undefined where the path ends early. */
export function valueAt(root: unknown, ...path: string[]): unknown {
  return path.reduce((value, name) => (isObject(value) ? value[name] : undefined), root);
}

/** In signing order. */
export function readMeasuredValues(entry: unknown): Record<string, unknown>[] {
  const listed = valueAt(entry, 'additionalValues');
  if (!isArray(listed) || listed.length !== SIGNED_POINTS.length)
    throw malformed('it does not list the 17 signed points');
  return SIGNED_POINTS.map(({ name }) => {
    const measured = valueAt(
      listed.find((item) => valueAt(item, 'measurand', 'name') === name),
      'measuredValue',
    );
    if (!isObject(measured)) throw malformed(`${name} is missing`);
    return measured;
  });
}

function toByte(value: unknown, least: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value < least + 256)
    return value & 0xff;
  throw malformed('a scale or unit does not fit the one byte that is signed');
}

/** The entry as registers, and the bytes that it says were signed. Those differ if it alters a fixed scale or unit. */
export function readEntry(entry: unknown, encode: Encode): { registers: Buffer; stated: Buffer[] } {
  const measured = readMeasuredValues(entry);
  const points: Record<string, unknown> = {};
  SIGNED_POINTS.forEach(({ name, scaleFactor }, index) => {
    points[name] = measured[index]?.value;
    if (scaleFactor) points[scaleFactor] ??= measured[index]?.scale ?? 0;
  });
  const registers = encodeRegisters(points, valueAt(entry, 'signature'), encode);
  const pieces = SIGNED_POINTS.map((point, index) => {
    const bytes = signedBytes(registers, [point]);
    const { scale, unitEncoded } = measured[index] ?? {};
    if (point.unit !== undefined) bytes.set([toByte(scale ?? 0, -128), toByte(unitEncoded, 0)], 4);
    return bytes;
  });
  return { registers, stated: pieces };
}
