// Walks the SunSpec chain, since the models lie at other addresses in each firmware.
import { SetupError } from '../../core/findings';
import { SNAPSHOT_KINDS, type SnapshotKind } from '../../receipts/formats/bsm/kinds';
import type { Bus } from '../modbus/bus';
import { NotSupported } from '../modbus/exceptions';
import {
  END_MARKER,
  METER_REGISTERS,
  MODEL_ID,
  SNAPSHOT_REGISTERS,
  SUNSPEC_BASE,
} from '../../receipts/formats/bsm/registers';

export interface ModelPlace {
  id: number;
  /** Of the header; the payload begins two registers later. */
  address: number;
  length: number;
  /** For snapshot and OCMF models. */
  kind?: SnapshotKind;
}

const MOST_MODELS = 64;
const LENGTHS = new Map([
  [MODEL_ID.meter, METER_REGISTERS],
  [MODEL_ID.snapshot, SNAPSHOT_REGISTERS],
]);

function notBsm(why: string): SetupError {
  return new SetupError('not-a-bsm', `The device is no BAUER BSM: ${why}. Check the unit id.`);
}

export class Chain {
  private constructor(readonly models: readonly ModelPlace[]) {}

  static async walk(bus: Bus): Promise<Chain> {
    const models: ModelPlace[] = [];
    try {
      if ((await bus.read(SUNSPEC_BASE, 2)).toString('latin1') !== 'SunS') throw notBsm('it has no SunSpec marker');
      for (let address = SUNSPEC_BASE + 2; models.length < MOST_MODELS && address < 0xfffd;) {
        const header = await bus.read(address, 2);
        const id = header.readUInt16BE(0);
        const length = header.readUInt16BE(2);
        if (id === END_MARKER || id === 0) break;
        const hasKind = id === MODEL_ID.snapshot || id === MODEL_ID.ocmf;
        const kind = hasKind ? SNAPSHOT_KINDS[(await bus.read(address + 2, 1)).readUInt16BE()] : undefined;
        if (length !== (LENGTHS.get(id) ?? length)) throw notBsm(`its model ${id} has another length`);
        models.push({ id, address, length, ...(kind && { kind }) });
        address += 2 + length;
      }
    } catch (error) {
      throw error instanceof NotSupported ? notBsm('it refuses to show a SunSpec chain') : error;
    }
    const chain = new Chain(models);
    chain.require(MODEL_ID.meter);
    return chain;
  }

  find(id: number, kind?: SnapshotKind): ModelPlace | undefined {
    return this.models.find((model) => model.id === id && model.kind === kind);
  }

  require(id: number, kind?: SnapshotKind): ModelPlace {
    const model = this.find(id, kind);
    if (model) return model;
    if (!kind) throw notBsm(`it has no model ${id}`);
    throw new SetupError('kind-unsupported', `This firmware has no ${kind} snapshot; start and end came with 1.8.`);
  }
}

/** The first `count` registers of a payload. The header is read with them, in case the device has been swapped. */
export async function readModel(bus: Bus, model: ModelPlace, count = model.length): Promise<Buffer> {
  const registers = await bus.read(model.address, 2 + count);
  const isSameKind = !model.kind || SNAPSHOT_KINDS[registers.readUInt16BE(4)] === model.kind;
  if (registers.readUInt16BE(0) !== model.id || registers.readUInt16BE(2) !== model.length || !isSameKind) {
    throw notBsm(`model ${model.id} is no longer where it was`);
  }
  return registers.subarray(4);
}
