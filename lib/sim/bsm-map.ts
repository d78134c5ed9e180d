// The register map of a simulated BSM, laid out as each firmware has it.
import { SNAPSHOT_KINDS, ST, type SnapshotKind } from '../receipts/formats/bsm/kinds';
import {
  BLOB_REGISTERS,
  COMMON,
  END_MARKER,
  LIVE_REGISTERS,
  METER,
  METER_REGISTERS,
  MODEL_ID,
  NOT_AVAILABLE,
  PUBLIC_KEY_AT,
  SNAPSHOT,
  SNAPSHOT_REGISTERS,
  SUNSPEC_BASE,
  writePoint,
  type SunSpecPoint,
} from '../receipts/formats/bsm/registers';
import { sha256Hex } from '../core/record';

export const FIRMWARES = {
  '1.9': { meter: '1.9:32CA:AFF4', module: 'f1d3d06', kinds: SNAPSHOT_KINDS, ocmfRegisters: 498, energyScale: 1 },
  '1.7': {
    meter: '1.7:97B4:505A',
    module: 'c938f31',
    kinds: SNAPSHOT_KINDS.slice(0, 3),
    ocmfRegisters: 372,
    energyScale: 0,
  },
};
export type Firmware = (typeof FIRMWARES)[keyof typeof FIRMWARES];

export const MAKER = 'BAUER Electronic';
export const MODEL = 'BSM-WS36A-H01-1311-0000';

export function setPoints<Name extends string>(
  registers: Buffer,
  model: Record<Name, SunSpecPoint>,
  values: Partial<Record<NoInfer<Name>, number | string | Buffer>>,
): void {
  for (const name of Object.keys(values) as Name[]) {
    const value = values[name];
    const content =
      typeof value === 'string' ? Buffer.from(value) : typeof value === 'number' ? Math.round(value) : value;
    if (!writePoint(registers, model[name], content)) throw new RangeError(`${name} does not fit its register.`);
  }
}

const words = (...values: number[]): Buffer => Buffer.from(values.flatMap((value) => [value >> 8, value]));

export class BsmMap {
  readonly registers: Buffer;
  readonly common: Buffer;
  readonly serial: Buffer;
  readonly live: Buffer;
  readonly meter: Buffer;
  readonly snapshots = new Map<SnapshotKind, Buffer>();
  readonly ocmf = new Map<SnapshotKind, Buffer>();
  private readonly space = Buffer.alloc(2 * 5000);
  private used = this.space.write('SunS');

  constructor(firmware: Firmware, meterId: string, unit: number, publicKey: Buffer) {
    this.common = this.model(MODEL_ID.common, 66);
    this.model(10, 4).set(words(1, 0xffff, 2, 0x8000));
    this.serial = this.model(MODEL_ID.serial, 12);
    this.live = this.model(MODEL_ID.live, LIVE_REGISTERS).fill(words(0x8000));
    this.meter = this.model(MODEL_ID.meter, METER_REGISTERS);
    this.model(MODEL_ID.hash, 20).set(
      Buffer.concat([words(0, 16, 32, 0x8000), Buffer.from(sha256Hex(firmware.module), 'hex')]),
    );
    for (const kind of firmware.kinds) this.snapshots.set(kind, this.model(MODEL_ID.snapshot, SNAPSHOT_REGISTERS));
    for (const kind of firmware.kinds) this.ocmf.set(kind, this.model(MODEL_ID.ocmf, firmware.ocmfRegisters));
    this.model(END_MARKER, 0);
    this.registers = this.space.subarray(0, this.used);

    // Model 203's accumulators, of which the meter has only one, read 0 when not available.
    this.live
      .fill(0, 2 * 36, 2 * 52)
      .fill(0, 2 * 53, 2 * 69)
      .fill(0, 2 * 70, 2 * 102);
    this.serial.set(Buffer.concat([Buffer.from('RS485\0\0\0'), words(0, 19200, 8, 2, 1, 0, 2, 1)]));
    setPoints(this.common, COMMON, {
      Mn: MAKER,
      Md: MODEL,
      Opt: 'simulated',
      Vr: firmware.meter,
      SN: meterId,
      DA: unit,
    });
    const { u32, i16 } = NOT_AVAILABLE;
    setPoints(this.meter, METER, {
      ...{ ErrM: '00000000', SNM: meterId.slice(-8), SNC: meterId, VrM: firmware.meter, VrC: firmware.module },
      ...{ MA1: meterId, MA2: 'SIM', RCR_SF: firmware.energyScale, NPK: BLOB_REGISTERS, BPK: publicKey.length },
      ...{ DIChgOS: u32, DIChgEpoch: u32, DIChgTZO: i16, DOChgOS: u32, DOChgEpoch: u32, DOChgTZO: i16 },
    });
    this.meter.set(publicKey, 2 * PUBLIC_KEY_AT);
    this.forgetSnapshots();
  }

  locatePoint(payload: Buffer, [offset]: readonly [number, ...unknown[]]): number {
    return SUNSPEC_BASE + (payload.byteOffset - this.space.byteOffset) / 2 + offset;
  }

  setStatus(kind: SnapshotKind, status: number): void {
    for (const model of [this.snapshots.get(kind), this.ocmf.get(kind)]) {
      if (model) setPoints(model, SNAPSHOT, { Typ: SNAPSHOT_KINDS.indexOf(kind), St: status });
    }
  }

  forgetSnapshots(): void {
    for (const model of [...this.snapshots.values(), ...this.ocmf.values()]) model.fill(0);
    for (const kind of SNAPSHOT_KINDS) this.setStatus(kind, ST.invalid);
  }

  private model(id: number, length: number): Buffer {
    this.space.set(words(id, length), this.used);
    this.used += 4 + 2 * length;
    return this.space.subarray(this.used - 2 * length, this.used);
  }
}
