// Setting the clock more than once a day wears the meter, and setting it during a charge spoils the charge.
import { SetupError } from '../../core/findings';
import { DAY_MS } from '../../core/time';
import { beginsCharge, endsCharge, ST } from '../../receipts/formats/bsm/kinds';
import { METER, NOT_AVAILABLE } from '../../receipts/formats/bsm/registers';
import type { MeterState, Session } from './session';
import { formatSnapshotTime } from '../../receipts/formats/bsm/snapshot';

/** A computer without a clock battery starts in the past. */
const EARLIEST_PLAUSIBLE = Date.UTC(2026, 0, 1);

/** When each meter's clock was last written, by meter id. The meter itself does not note small corrections. */
export interface ClockLog {
  get(meterId: string): string | undefined | Promise<string | undefined>;
  set(meterId: string, entry: string): unknown;
}

export interface ClockSettings {
  offsetAt(instant: number): number;
  log: ClockLog;
}

/** Asked of the meter itself, so that it is known after a restart too. */
async function isCharging(session: Session, { DO }: MeterState): Promise<boolean> {
  let latest = { counter: -1, begins: false };
  for (const kind of session.kinds.filter((candidate) => beginsCharge(candidate) || endsCharge(candidate))) {
    const { status, counter } = await session.head(kind);
    if (status === ST.updating) return true;
    if (status === ST.valid && counter > latest.counter) latest = { counter, begins: beginsCharge(kind) };
  }
  return latest.begins || (DO & 1) === 1;
}

async function write(session: Session, state: MeterState, clock: ClockSettings): Promise<string | null> {
  // Noted first, since a write whose acknowledgement is lost wears the meter all the same. A power loss counts as made
  // good only afterwards, so that a clock which is still unset is tried again.
  await clock.log.set(state.MA1, `${Date.now()} -1`);
  const now = Date.now();
  const time = { Epoch: Math.round(now / 1000), TZO: clock.offsetAt(now) };
  const registers = Buffer.alloc(6);
  registers.writeUInt32BE(time.Epoch);
  registers.writeInt16BE(time.TZO, 4);
  await session.bus.write(session.locatePoint(METER.Epoch), registers);
  await clock.log.set(state.MA1, `${now} ${state.PDCnt}`);
  return formatSnapshotTime(time);
}

export async function setClock(
  session: Session,
  clock: ClockSettings,
): Promise<{ meterId: string; time: string | null }> {
  const state = await session.state();
  if (Date.now() < EARLIEST_PLAUSIBLE)
    throw new SetupError('host-clock-unset', "This computer's own clock is not set.");
  if (await isCharging(session, state)) {
    throw new SetupError(
      'charge-open',
      'A charge is open, and setting the clock would make it unbillable. End it first.',
    );
  }
  return { meterId: state.MA1, time: await write(session, state, clock) };
}

/** Sets the clock if a day has passed or a power loss has wiped it, and if no charge is open. */
export async function keepClock(session: Session, clock: ClockSettings): Promise<void> {
  const state = await session.state();
  const [writtenAt = 0, powerLosses] = (await clock.log.get(state.MA1))?.split(' ').map(Number) ?? [];
  const isWiped = state.Epoch === NOT_AVAILABLE.u32 && state.PDCnt !== powerLosses;
  // The time of the last write outlasts a restart, so it is by the wall clock, which may have been far ahead then.
  const isDue = Date.now() >= EARLIEST_PLAUSIBLE && (isWiped || Math.abs(Date.now() - writtenAt) >= DAY_MS);
  if (isDue && !(await isCharging(session, state))) await write(session, state, clock);
}
