// Answers Modbus requests for a simulated BSM, with the faults of a real line on request.
import { ST, type SnapshotKind } from '../receipts/formats/bsm/kinds';
import { EXCEPTION, READ, WRITE } from '../devices/modbus/framing';
import { MOST_REGISTERS } from '../devices/modbus/unanswered';
import {
  COMMON,
  METER,
  readNumber,
  countRegisters,
  SNAPSHOT,
  SUNSPEC_BASE,
  type SunSpecPoint,
} from '../receipts/formats/bsm/registers';
import type { BsmDevice } from './bsm-device';

const SNAPSHOT_FAULTS = ['tamper', 'meter-error', 'status-3', 'status-4', 'status-5'] as const;
const TRIGGER_FAULTS = ['slow', 'updating', 'stuck', 'stale', 'lost-trigger', 'lost-ack'] as const;
const REPLY_FAULTS = ['late-reply', 'split-reply', 'damaged-reply', 'no-reply', 'reset'] as const;
export const BSM_FAULTS = [...SNAPSHOT_FAULTS, ...TRIGGER_FAULTS, ...REPLY_FAULTS, 'not-a-bsm', 'power-loss'] as const;
export type BsmFault = (typeof BSM_FAULTS)[number];

const ILLEGAL_FUNCTION = 1;
const ILLEGAL_ADDRESS = 2;
const ILLEGAL_VALUE = 3;

export interface Reply {
  /** The unit and the PDU. */
  body: Buffer;
  delayMs: number;
  fault: (typeof REPLY_FAULTS)[number] | undefined;
}

interface Writable {
  address: number;
  size: number;
  /** Runs once the whole request is stored. */
  after?: () => void;
  kind?: SnapshotKind;
}

export class BsmModbus {
  /** How long `slow`, `updating` and `late-reply` take. */
  delayMs = 2000;
  private readonly faults = new Set<BsmFault>();
  private readonly writables: Writable[];
  private working: { kind: SnapshotKind; until: number; holdsReplies: boolean } | undefined;

  constructor(readonly device: BsmDevice) {
    const { map } = device;
    const place = (model: Buffer, point: SunSpecPoint): Writable => ({
      address: map.locatePoint(model, point),
      size: countRegisters(point),
    });
    const adoptClock = (): void => {
      device.adoptClock();
    };
    const switchOutput = (): void => {
      device.switchContactor((readNumber(map.meter, METER.DO) & 1) === 1);
    };
    this.writables = [
      place(map.common, COMMON.DA),
      place(map.serial, [4, 'u32']),
      ...[METER.Epoch, METER.TZO].map((point) => ({ ...place(map.meter, point), after: adoptClock })),
      { ...place(map.meter, METER.DO), after: switchOutput },
      ...[METER.Meta1, METER.Meta2, METER.Meta3].map((point) => place(map.meter, point)),
      ...[...map.snapshots].map(([kind, model]) => ({ ...place(model, SNAPSHOT.St), kind })),
    ];
  }

  /** Each fault strikes once, at its next occasion. */
  arm(fault: BsmFault): void {
    if (fault === 'power-loss') this.device.losePower();
    else this.faults.add(fault);
  }

  /** `request` is the unit and the PDU. Null means silence. */
  answer(request: Buffer): Reply | null {
    const [unit = 0, code = 0] = request;
    if (unit !== readNumber(this.device.map.common, COMMON.DA)) return null;
    const busyMs = this.work();
    const result = request.length < 6 ? ILLEGAL_FUNCTION : this.perform(code, request);
    if (result === null) return null;
    const body =
      typeof result === 'number' ? Buffer.of(unit, code | EXCEPTION, result) : Buffer.of(unit, code, ...result);
    const fault = this.takeFault(REPLY_FAULTS);
    return fault === 'no-reply' ? null : { body, fault, delayMs: fault === 'late-reply' ? this.delayMs : busyMs };
  }

  private takeFault<Fault extends BsmFault>(among: readonly Fault[]): Fault | undefined {
    return among.find((fault) => this.faults.delete(fault));
  }

  /** Finishes a snapshot that is due, and says how long the reply has to wait for it. */
  private work(): number {
    const { working } = this;
    const left = working ? working.until - performance.now() : 0;
    if (working && (left <= 0 || working.holdsReplies)) {
      this.working = undefined;
      this.device.takeSnapshot(working.kind, this.takeFault(SNAPSHOT_FAULTS));
    }
    this.device.refresh();
    return working?.holdsReplies ? Math.max(0, left) : 0;
  }

  private perform(code: number, request: Buffer): Buffer | number | null {
    const address = request.readUInt16BE(2);
    const count = request.readUInt16BE(4);
    const { registers } = this.device.map;
    const at = 2 * (address - SUNSPEC_BASE);
    if (code !== READ && code !== WRITE) return ILLEGAL_FUNCTION;
    if (count < 1 || count > MOST_REGISTERS || (code === WRITE && request.length !== 7 + 2 * count))
      return ILLEGAL_VALUE;
    if (at < 0 || at + 2 * count > registers.length) return ILLEGAL_ADDRESS;
    if (code === WRITE) return this.write(address, count, request);
    const data = this.takeFault(['not-a-bsm']) ? Buffer.alloc(2 * count) : registers.subarray(at, at + 2 * count);
    return Buffer.of(2 * count, ...data);
  }

  /** Read-only registers are acknowledged and dropped; part of a point is refused. */
  private write(address: number, count: number, request: Buffer): Buffer | number | null {
    const touched = this.writables.filter(
      (point) => point.address < address + count && point.address + point.size > address,
    );
    if (touched.some((point) => point.address < address || point.address + point.size > address + count))
      return ILLEGAL_VALUE;
    for (const point of touched) {
      const data = request.subarray(7 + 2 * (point.address - address)).subarray(0, 2 * point.size);
      if (!point.kind) this.device.map.registers.set(data, 2 * (point.address - SUNSPEC_BASE));
      else if (data.readUInt16BE() === ST.updating && !this.trigger(point.kind)) return null;
    }
    for (const { after } of touched) after?.();
    return request.subarray(2, 6);
  }

  /** False if it goes unacknowledged. */
  private trigger(kind: SnapshotKind): boolean {
    const fault = this.takeFault(TRIGGER_FAULTS);
    if (fault === 'lost-trigger' || fault === 'stale') return fault === 'stale';
    const durationMs =
      fault === 'stuck' ? 30 * this.delayMs : fault === 'slow' || fault === 'updating' ? this.delayMs : 0;
    this.working = { kind, until: performance.now() + durationMs, holdsReplies: fault === 'slow' };
    this.device.map.setStatus(kind, ST.updating);
    return fault !== 'lost-ack';
  }
}
