// How a simulated BSM behaves: its counters, clock, contactor and snapshots.
import { beginsCharge, endsCharge, ST, switchesLoad, type SnapshotKind } from '../receipts/formats/bsm/kinds';
import { LIVE, METER, NOT_AVAILABLE, readNumber, SNAPSHOT } from '../receipts/formats/bsm/registers';
import { BsmMap, FIRMWARES, setPoints, type Firmware } from './bsm-map';
import { signSnapshot } from './bsm-signing';
import { EPOCH_SECONDS } from './household';
import { Signer } from './signer';

const CHARGING_WATTS = 11_000;
/** The least time between two snapshots on the meter's own clock. A real one takes about that long. */
const SNAPSHOT_SECONDS = 5;
const ALLOWED_DRIFT_SECONDS = 30;
const FATAL_EVENT = 1 << 16;

const FAILURES = { 'status-3': ST.failed, 'status-4': ST.notEnabled, 'status-5': ST.noFeedback };
export type SnapshotFault = keyof typeof FAILURES | 'tamper' | 'meter-error';

export class BsmDevice {
  readonly meterId: string;
  readonly map: BsmMap;
  readonly signer: Signer;
  private readonly firmware: Firmware;
  private seconds = Math.max(0, Math.floor(Date.now() / 1000) - EPOCH_SECONDS);
  private lastSnapshotAt = 0;
  /** Epoch less OS, and TZO; null while the clock is not set. */
  private clock: { lead: number; offset: number } | null = { lead: EPOCH_SECONDS, offset: 60 };
  // These starts stay ahead of what an earlier run has shown.
  private totalWh = this.seconds * 4;
  private chargeWh = 0;
  private isCharging = false;

  constructor(serial: number, firmware: keyof typeof FIRMWARES, unit: number) {
    this.meterId = `001SIM${String(serial).padStart(10, '0')}`;
    this.firmware = FIRMWARES[firmware];
    this.signer = new Signer(this.meterId);
    this.map = new BsmMap(this.firmware, this.meterId, unit, Buffer.from(this.signer.publicKey, 'hex'));
    setPoints(this.map.meter, METER, { RCnt: this.seconds, EpochSetCnt: 1, DI: 1 });
    this.refresh();
  }

  /** Brings the registers up to the present. */
  refresh(earliest = 0): void {
    const now = Math.max(this.seconds, earliest, Math.floor(Date.now() / 1000) - EPOCH_SECONDS);
    const watts = this.isCharging ? CHARGING_WATTS * (0.97 + 0.03 * Math.sin(now / 7)) : 0;
    const gained = (watts * (now - this.seconds)) / 3600;
    this.seconds = now;
    this.totalWh = this.totalWh + gained;
    this.chargeWh = this.chargeWh + gained;
    const { energyScale } = this.firmware;
    const steps = (wattHours: number): number => Math.floor(wattHours / 10) * 10 ** (1 - energyScale);
    const [Epoch, TZO] = this.clock
      ? [(now + this.clock.lead) >>> 0, this.clock.offset]
      : [NOT_AVAILABLE.u32, NOT_AVAILABLE.i16];
    setPoints(this.map.meter, METER, { RCR: steps(this.chargeWh), OS: now, Epoch, TZO });
    const W = watts / 10;
    const phase = watts / 30;
    const amps = watts / 6.9;
    const volts = 2300 + 20 * Math.sin(now / 41);
    setPoints(this.map.live, LIVE, {
      ...{ A: 3 * amps, AphA: amps, AphB: amps, AphC: amps, A_SF: -2, Hz: 500, Hz_SF: -1 },
      ...{ PhVphA: volts, PhVphB: volts + 7, PhVphC: volts - 5, V_SF: -1 },
      ...{
        W,
        WphA: phase,
        WphB: phase,
        WphC: phase,
        W_SF: 1,
        VA: W,
        VAphA: phase,
        VAphB: phase,
        VAphC: phase,
        VA_SF: 1,
      },
      ...{ VAR: 0, VARphA: 0, VARphB: 0, VARphC: 0, VAR_SF: 1, PFphA: 1000, PFphB: 1000, PFphC: 1000, PF_SF: -1 },
      ...{ TotWhImp: steps(this.totalWh), TotWh_SF: energyScale, Evt: 0 },
    });
  }

  /** Sets the register, in Wh, unless a charge is running. */
  setTotal(wattHours: number): void {
    if (!this.isCharging) this.totalWh = wattHours;
    this.refresh();
  }

  /** After Epoch or TZO was written. A small correction is not counted. */
  adoptClock(): void {
    const { meter } = this.map;
    const clock = { lead: readNumber(meter, METER.Epoch) - this.seconds, offset: readNumber(meter, METER.TZO) };
    if (clock.offset === NOT_AVAILABLE.i16 || readNumber(meter, METER.Epoch) === NOT_AVAILABLE.u32) return;
    if (this.clock?.offset !== clock.offset || Math.abs(clock.lead - this.clock.lead) > ALLOWED_DRIFT_SECONDS) {
      setPoints(meter, METER, { EpochSetCnt: readNumber(meter, METER.EpochSetCnt) + 1, EpochSetOS: this.seconds });
    }
    this.clock = clock;
  }

  /** The feedback contact is normally closed, so DI is 1 while the contactor is open. */
  switchContactor(isClosed: boolean): void {
    const { meter } = this.map;
    const OS = this.seconds;
    const Epoch = readNumber(meter, METER.Epoch);
    const TZO = readNumber(meter, METER.TZO);
    this.isCharging = isClosed;
    setPoints(meter, METER, { DO: Number(isClosed), DOChgOS: OS, DOChgEpoch: Epoch, DOChgTZO: TZO });
    setPoints(meter, METER, { DI: Number(!isClosed), DIChgOS: OS, DIChgEpoch: Epoch, DIChgTZO: TZO });
  }

  losePower(): void {
    this.switchContactor(false);
    this.clock = null;
    this.map.forgetSnapshots();
    setPoints(this.map.meter, METER, { PDCnt: readNumber(this.map.meter, METER.PDCnt) + 1 });
  }

  takeSnapshot(kind: SnapshotKind, fault?: SnapshotFault): void {
    const { map } = this;
    this.refresh(this.lastSnapshotAt + SNAPSHOT_SECONDS);
    this.lastSnapshotAt = this.seconds;
    if (fault && fault !== 'tamper' && fault !== 'meter-error') {
      // As in the manual's flow chart, the error path does not switch the output off again.
      if (kind === 'turn-on' && fault !== 'status-4') this.switchContactor(true);
      map.setStatus(kind, FAILURES[fault]);
      return;
    }
    if (switchesLoad(kind)) this.switchContactor(false);
    if (beginsCharge(kind)) this.chargeWh = 0;
    this.refresh();
    setPoints(map.meter, METER, { RCnt: readNumber(map.meter, METER.RCnt) + 1 });
    signSnapshot(map, kind, fault === 'meter-error' ? FATAL_EVENT : 0, this.firmware, this.signer);
    const snapshot = map.snapshots.get(kind);
    if (snapshot && fault === 'tamper')
      setPoints(snapshot, SNAPSHOT, { RCR: readNumber(snapshot, SNAPSHOT.RCR) + 100 });
    map.setStatus(kind, ST.valid);
    if (kind === 'turn-on') this.switchContactor(true);
    if (beginsCharge(kind) || endsCharge(kind)) this.isCharging = beginsCharge(kind);
  }
}
