// What the meter signs (Bauer's "Signed Snapshots", under "Abstract Data Representation"). A number is its raw value in
// 4 bytes, a scale byte and a unit byte. A string is its length in 4 bytes, then its bytes.
import { WATT, WATT_HOUR } from '../../../core/units';
import { readNumber, SNAPSHOT, textEnd, type SunSpecPoint } from './registers';

export interface SignedPoint {
  name: keyof typeof SNAPSHOT;
  point: SunSpecPoint;
  /** The DLMS unit code; absent for strings. */
  unit?: number;
  scaleFactor?: 'Wh_SF' | 'W_SF';
}

// DLMS unit codes.
export const MINUTE = 6;
export const SECOND = 7;
const NO_UNIT = 255;

const ROWS: [SignedPoint['name'], number?, SignedPoint['scaleFactor']?][] = [
  ['Typ', NO_UNIT],
  ['RCR', WATT_HOUR, 'Wh_SF'],
  ['TotWhImp', WATT_HOUR, 'Wh_SF'],
  ['W', WATT, 'W_SF'],
  ['MA1'],
  ['RCnt', NO_UNIT],
  ['OS', SECOND],
  ['Epoch', SECOND],
  ['TZO', MINUTE],
  ['EpochSetCnt', NO_UNIT],
  ['EpochSetOS', SECOND],
  ['DI', NO_UNIT],
  ['DO', NO_UNIT],
  ['Meta1'],
  ['Meta2'],
  ['Meta3'],
  ['Evt', NO_UNIT],
];

export const SIGNED_POINTS: readonly SignedPoint[] = ROWS.map(([name, unit, scaleFactor]) => {
  return { name, point: SNAPSHOT[name], unit, scaleFactor };
});

/** Room for the longest. Only what is used is copied out. */
const bytes = Buffer.alloc(13 * 6 + 4 * 4 + 16 + 140 + 100 + 100);
const view = new DataView(bytes.buffer, bytes.byteOffset);

export function signedBytes(registers: Buffer, points = SIGNED_POINTS): Buffer {
  let at = 0;
  for (const { point, unit, scaleFactor } of points) {
    const start = 2 * point[0];
    if (unit === undefined) {
      const end = textEnd(registers, point);
      view.setUint32(at, end - start);
      at += 4;
      for (let index = start; index < end; index++) bytes[at++] = registers[index] ?? 0;
    } else {
      view.setInt32(at, readNumber(registers, point));
      bytes[at + 4] = scaleFactor ? (registers[2 * SNAPSHOT[scaleFactor][0] + 1] ?? 0) : 0;
      bytes[at + 5] = unit;
      at += 6;
    }
  }
  const copy = Buffer.allocUnsafe(at);
  bytes.copy(copy, 0, 0, at);
  return copy;
}
