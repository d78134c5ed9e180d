// The points of the meter's SunSpec models: [offset into the model's payload, type, registers of a string].
import { findPadding, storedText } from '../../../core/text';

type NumberType = 'u16' | 'i16' | 'u32';
export type SunSpecPoint =
  readonly [offset: number, type: NumberType] | readonly [offset: number, type: 'text', size: number];
type Model = Record<string, SunSpecPoint>;

export type PointValues<Points extends Model> = {
  -readonly [Name in keyof Points]: Points[Name][1] extends 'text' ? string : number;
};

export const SUNSPEC_BASE = 40_000;
export const END_MARKER = 0xffff;
export const MODEL_ID = { common: 1, serial: 17, live: 203, meter: 64900, snapshot: 64901, hash: 64902, ocmf: 64903 };
export const NOT_AVAILABLE = { u16: 0xffff, i16: -0x8000, u32: 0xffffffff };

export const COMMON = {
  Mn: [0, 'text', 16],
  Md: [16, 'text', 16],
  Opt: [32, 'text', 8],
  Vr: [40, 'text', 8],
  SN: [48, 'text', 16],
  DA: [64, 'u16'],
} as const satisfies Model;

export const LIVE_REGISTERS = 105;
export const LIVE = {
  A: [0, 'i16'],
  AphA: [1, 'i16'],
  AphB: [2, 'i16'],
  AphC: [3, 'i16'],
  A_SF: [4, 'i16'],
  PhVphA: [6, 'i16'],
  PhVphB: [7, 'i16'],
  PhVphC: [8, 'i16'],
  V_SF: [13, 'i16'],
  Hz: [14, 'i16'],
  Hz_SF: [15, 'i16'],
  W: [16, 'i16'],
  WphA: [17, 'i16'],
  WphB: [18, 'i16'],
  WphC: [19, 'i16'],
  W_SF: [20, 'i16'],
  VA: [21, 'i16'],
  VAphA: [22, 'i16'],
  VAphB: [23, 'i16'],
  VAphC: [24, 'i16'],
  VA_SF: [25, 'i16'],
  VAR: [26, 'i16'],
  VARphA: [27, 'i16'],
  VARphB: [28, 'i16'],
  VARphC: [29, 'i16'],
  VAR_SF: [30, 'i16'],
  PFphA: [32, 'i16'],
  PFphB: [33, 'i16'],
  PFphC: [34, 'i16'],
  PF_SF: [35, 'i16'],
  TotWhImp: [44, 'u32'],
  TotWh_SF: [52, 'i16'],
  Evt: [103, 'u32'],
} as const satisfies Model;

export const METER_REGISTERS = 300;
export const METER = {
  ErrM: [0, 'text', 4],
  SNM: [4, 'text', 8],
  SNC: [12, 'text', 8],
  VrM: [20, 'text', 8],
  VrC: [28, 'text', 8],
  MA1: [36, 'text', 8],
  MA2: [44, 'text', 8],
  RCR: [52, 'u32'],
  RCR_SF: [54, 'i16'],
  PDCnt: [55, 'u32'],
  RCnt: [57, 'u32'],
  OS: [59, 'u32'],
  Epoch: [61, 'u32'],
  TZO: [63, 'i16'],
  EpochSetCnt: [64, 'u32'],
  EpochSetOS: [66, 'u32'],
  DI: [68, 'u16'],
  DO: [69, 'u16'],
  DIChgOS: [70, 'u32'],
  DIChgEpoch: [72, 'u32'],
  DIChgTZO: [74, 'i16'],
  DOChgOS: [75, 'u32'],
  DOChgEpoch: [77, 'u32'],
  DOChgTZO: [79, 'i16'],
  Meta1: [80, 'text', 70],
  Meta2: [150, 'text', 50],
  Meta3: [200, 'text', 50],
  NPK: [250, 'u16'],
  BPK: [251, 'u16'],
} as const satisfies Model;
export const PUBLIC_KEY_AT = 252;

export const SNAPSHOT_REGISTERS = 252;
export const SNAPSHOT = {
  Typ: [0, 'u16'],
  St: [1, 'u16'],
  RCR: [2, 'u32'],
  TotWhImp: [4, 'u32'],
  Wh_SF: [6, 'i16'],
  W: [7, 'i16'],
  W_SF: [8, 'i16'],
  MA1: [9, 'text', 8],
  RCnt: [17, 'u32'],
  OS: [19, 'u32'],
  Epoch: [21, 'u32'],
  TZO: [23, 'i16'],
  EpochSetCnt: [24, 'u32'],
  EpochSetOS: [26, 'u32'],
  DI: [28, 'u16'],
  DO: [29, 'u16'],
  Meta1: [30, 'text', 70],
  Meta2: [100, 'text', 50],
  Meta3: [150, 'text', 50],
  Evt: [200, 'u32'],
  NSig: [202, 'u16'],
  BSig: [203, 'u16'],
} as const satisfies Model;
export const SIGNATURE_AT = 204;
export const BLOB_REGISTERS = 48;

export type SnapshotPoints = PointValues<typeof SNAPSHOT>;

export function countRegisters(point: SunSpecPoint): number {
  return point[1] === 'text' ? point[2] : point[1] === 'u32' ? 2 : 1;
}

/** In bytes from the start of the registers. */
export function textEnd(registers: Buffer, point: SunSpecPoint): number {
  return findPadding(registers, 2 * point[0], 2 * (point[0] + countRegisters(point)));
}

export function textBytes(registers: Buffer, point: SunSpecPoint): Buffer {
  return registers.subarray(2 * point[0], textEnd(registers, point));
}

export function readNumber(registers: Buffer, point: SunSpecPoint): number {
  const at = 2 * point[0];
  if (point[1] === 'u32') return registers.readUInt32BE(at);
  return point[1] === 'i16' ? registers.readInt16BE(at) : registers.readUInt16BE(at);
}

function readPoint(registers: Buffer, point: SunSpecPoint): string | number {
  if (point[1] !== 'text') return readNumber(registers, point);
  return storedText(registers, 2 * point[0], textEnd(registers, point));
}

/** An object that grows name by name turns into a slow dictionary, so each model's is copied from a blank. */
const layouts = new WeakMap<Model, { blank: Record<string, string | number>; points: SunSpecPoint[] }>();

export function readPoints<Points extends Model>(registers: Buffer, model: Points): PointValues<Points> {
  let layout = layouts.get(model);
  if (!layout) {
    layout = { blank: Object.fromEntries(Object.keys(model).map((name) => [name, 0])), points: Object.values(model) };
    layouts.set(model, layout);
  }
  const values = { ...layout.blank };
  let index = 0;
  for (const name in values) values[name] = readPoint(registers, layout.points[index++] as SunSpecPoint);
  return values as PointValues<Points>;
}

const RANGES = { u16: [0, 0xffff], i16: [-0x8000, 0x7fff], u32: [0, 0xffffffff] } as const;

/** False if the value does not fit the point. A string takes bytes, so that its encoding is the caller's choice. */
export function writePoint(registers: Buffer, point: SunSpecPoint, value: unknown): boolean {
  const at = 2 * point[0];
  const size = 2 * countRegisters(point);
  if (point[1] === 'text') {
    if (!Buffer.isBuffer(value) || value.length > size) return false;
    registers.fill(0, at, at + size).set(value, at);
    return true;
  }
  const [least, most] = RANGES[point[1]];
  if (typeof value !== 'number' || !Number.isInteger(value) || value < least || value > most) return false;
  registers.writeUIntBE(value < 0 ? value + 0x10000 : value, at, size);
  return true;
}
