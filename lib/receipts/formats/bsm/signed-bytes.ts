// The representation that the meter signs. A number is its raw value in 4 bytes, a scale byte and a unit byte.
// A string is its length in 4 bytes, then its bytes.
import { WATT, WATT_HOUR } from '../../../core/units';
import { readNumber, SNAPSHOT, textEnd, type Point } from './registers';

export interface SignedPoint {
  name: keyof typeof SNAPSHOT;
  point: Point;
  /** The DLMS unit code; absent for strings. */
  unit?: number;
  scaleFactor?: 'Wh_SF' | 'W_SF';
}

const [MINUTE, SECOND, NONE] = [6, 7, 255];

const ROWS: [SignedPoint['name'], number?, SignedPoint['scaleFactor']?][] = [
  ['Typ', NONE],
  ['RCR', WATT_HOUR, 'Wh_SF'],
  ['TotWhImp', WATT_HOUR, 'Wh_SF'],
  ['W', WATT, 'W_SF'],
  ['MA1'],
  ['RCnt', NONE],
  ['OS', SECOND],
  ['Epoch', SECOND],
  ['TZO', MINUTE],
  ['EpochSetCnt', NONE],
  ['EpochSetOS', SECOND],
  ['DI', NONE],
  ['DO', NONE],
  ['Meta1'],
  ['Meta2'],
  ['Meta3'],
  ['Evt', NONE],
];

export const SIGNED_POINTS: readonly SignedPoint[] = ROWS.map(([name, unit, scaleFactor]) => {
  return { name, point: SNAPSHOT[name], unit, scaleFactor };
});

/** Room for the longest. Only what is used is copied out. */
const bytes = Buffer.alloc(13 * 6 + 4 * 4 + 16 + 140 + 100 + 100);

export function signedBytes(registers: Buffer, points = SIGNED_POINTS): Buffer {
  let at = 0;
  for (const { point, unit, scaleFactor } of points) {
    if (unit === undefined) {
      const [start, end] = [2 * point[0], textEnd(registers, point)];
      at = bytes.writeUInt32BE(end - start, at);
      for (let index = start; index < end; index++) bytes[at++] = registers[index] ?? 0;
    } else {
      at = bytes.writeInt32BE(readNumber(registers, point) | 0, at);
      bytes[at++] = scaleFactor ? readNumber(registers, SNAPSHOT[scaleFactor]) : 0;
      bytes[at++] = unit;
    }
  }
  return Buffer.from(bytes.subarray(0, at));
}
