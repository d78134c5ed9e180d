// What can be read from a meter without changing anything in it.
import { SetupError } from '../../core/findings';
import { storedText, withoutPadding } from '../../core/text';
import type { MeterRecord } from '../../core/record';
import { isClaim, uncheckedRecord } from '../../trust/claim';
import { readModel, type Chain, type ModelPlace } from './chain';
import { SNAPSHOT_KINDS, ST, statusFailure, type SnapshotKind } from '../../receipts/formats/bsm/kinds';
import { isRequestFailure, type Bus } from '../modbus/bus';
import { MOST_REGISTERS } from '../modbus/unanswered';
import {
  BLOB_REGISTERS,
  COMMON,
  METER,
  METER_REGISTERS,
  MODEL_ID,
  PUBLIC_KEY_AT,
  readNumber,
  readPoints,
  SNAPSHOT,
} from '../../receipts/formats/bsm/registers';
import type { PointValues } from '../../receipts/formats/bsm/registers';
import { parseSnapshot, formatSnapshotTime, type BsmDetails } from '../../receipts/formats/bsm/snapshot';

export type MeterState = Omit<PointValues<typeof METER>, 'Meta1' | 'Meta2' | 'Meta3' | 'NPK' | 'BPK'>;

export interface MeterInfo {
  meterId: string;
  manufacturer: string;
  model: string;
  serialNumbers: { meter: string; module: string };
  firmware: { meter: string; module: string };
  errorCode: string;
  time: string | null;
  publicKey: string;
  kinds: SnapshotKind[];
  models: readonly ModelPlace[];
}

export class Session {
  constructor(
    readonly bus: Bus,
    readonly chain: Chain,
  ) {}

  /** The address of a point of the signing meter's model. */
  locatePoint([offset]: readonly [number, ...unknown[]]): number {
    return this.chain.require(MODEL_ID.meter).address + 2 + offset;
  }

  async state(): Promise<MeterState> {
    const registers = await readModel(this.bus, this.chain.require(MODEL_ID.meter), METER.Meta1[0]);
    return readPoints(Buffer.concat([registers], 2 * METER_REGISTERS), METER);
  }

  async publicKey(): Promise<string> {
    const registers = await this.bus.read(this.locatePoint([PUBLIC_KEY_AT - 1]), 1 + BLOB_REGISTERS);
    return registers.toString('hex', 2, 2 + registers.readUInt16BE(0));
  }

  /** St and RCnt of the snapshot that the meter holds of this kind. */
  async head(kind: SnapshotKind): Promise<{ status: number; counter: number }> {
    const registers = await readModel(this.bus, this.chain.require(MODEL_ID.snapshot, kind), SNAPSHOT.RCnt[0] + 2);
    return { status: readNumber(registers, SNAPSHOT.St), counter: readNumber(registers, SNAPSHOT.RCnt) };
  }

  get kinds(): SnapshotKind[] {
    return SNAPSHOT_KINDS.filter((kind) => this.chain.find(MODEL_ID.snapshot, kind));
  }

  async info(): Promise<MeterInfo> {
    const common = readPoints(await readModel(this.bus, this.chain.require(MODEL_ID.common), COMMON.DA[0] + 1), COMMON);
    const state = await this.state();
    return {
      meterId: state.MA1,
      manufacturer: common.Mn,
      model: common.Md,
      serialNumbers: { meter: state.SNM, module: state.SNC },
      firmware: { meter: state.VrM, module: state.VrC },
      errorCode: state.ErrM,
      time: formatSnapshotTime(state),
      publicKey: await this.publicKey(),
      kinds: this.kinds,
      models: structuredClone(this.chain.models),
    };
  }

  /** The snapshot that the meter holds, as an `unchecked` record. */
  async snapshot(kind: SnapshotKind, publicKey: string): Promise<MeterRecord<BsmDetails>> {
    const registers = await readModel(this.bus, this.chain.require(MODEL_ID.snapshot, kind));
    const status = readNumber(registers, SNAPSHOT.St);
    const parsed = parseSnapshot(registers);
    const failure = status === ST.valid ? (isClaim(parsed) ? undefined : parsed.reason) : statusFailure(status);
    if (failure) throw new SetupError(failure.code, failure.message);
    const record = uncheckedRecord({ ...parsed, recordKey: publicKey }) as MeterRecord<BsmDetails>;
    // A snapshot cannot be taken again, so it is handed on even if its second form cannot be had.
    const text = await this.ocmfText(kind).catch((error: unknown) => {
      if (isRequestFailure(error)) return '';
      throw error;
    });
    if (text !== '') record.details.ocmf = text;
    else
      record.warnings.push({
        code: 'ocmf-missing',
        message: 'The OCMF text could not be read. Try the action "read".',
      });
    return record;
  }

  private async ocmfText(kind: SnapshotKind): Promise<string> {
    const model = this.chain.find(MODEL_ID.ocmf, kind);
    let bytes = Buffer.alloc(0);
    // The text follows the header, Typ and St, and ends at its padding.
    for (let done = 2; model && done < model.length && bytes.at(-1) !== 0; done += MOST_REGISTERS) {
      const piece = await this.bus.read(model.address + 2 + done, Math.min(MOST_REGISTERS, model.length - done));
      bytes = Buffer.concat([bytes, piece]);
    }
    return storedText(withoutPadding(bytes));
  }
}
