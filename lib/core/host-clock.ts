// The host's clock, watched against the monotonic one. A Raspberry Pi has no clock of its own: it boots in 1970 or at
// the time of its shutdown, and steps to the right time once the network is up.
import { randomBytes } from 'node:crypto';
import { uptime } from 'node:os';
import { MINUTE_MS } from './time';

/** What the host's clock has done since this process first looked at it. */
export interface ClockState {
  /** Names the process. */
  run: string;
  /** How often it has stepped, and by how much in all. */
  steps: number;
  steppedMs: number;
}

/** Less than this is drift, or a pause between reading the two clocks. */
const SMALLEST_STEP_MS = 2000;
/** A record that is no older than this has just been received, by this host's clock. */
const JUST_RECEIVED_MS = MINUTE_MS;
/** Another host's clock may lead by this much. */
export const CLOCK_LEAD_MS = 10 * MINUTE_MS;
/** A host that was never set counts from 1970 or 2000. */
export const EARLIEST_SET_TIME = Date.UTC(2005, 0, 1);

export const isSetTime = (time: number): boolean => time >= EARLIEST_SET_TIME;

export interface Arrival {
  /** By the clock as it goes now. */
  time: number;
  /** Present if the time is this host's own, so that a later step applies to it. */
  clock?: ClockState;
}

interface Look {
  wall: number;
  monotonic: number;
}

/** Unlike the monotonic clock, the uptime goes on while the host is suspended. */
const measureSuspension = (): number => 1000 * uptime() - performance.now();

export class HostClock {
  private state: ClockState | undefined;
  private last: Look | undefined;
  private suspendedMs = 0;
  private lastStep: { byMs: number; monotonic: number } | undefined;

  /** The wall-clock time, and the steps that led to it. */
  read(): { now: number; state: ClockState } {
    const look = { wall: Date.now(), monotonic: performance.now() };
    if (!this.state || !this.last) {
      this.state = { run: randomBytes(6).toString('hex'), steps: 0, steppedMs: 0 };
      this.suspendedMs = measureSuspension();
    } else {
      const byMs = this.measureStep(this.last, look);
      if (byMs !== 0) {
        this.state = { run: this.state.run, steps: this.state.steps + 1, steppedMs: this.state.steppedMs + byMs };
        this.lastStep = { byMs, monotonic: look.monotonic };
      }
    }
    this.last = look;
    return { now: look.wall, state: this.state };
  }

  /** When a record arrived, from its `receivedAt`. That may stem from before a step, from the past or from elsewhere. */
  placeArrival(receivedAt: number): Arrival {
    const { now, state } = this.read();
    const { lastStep } = this;
    const isJustNow = (time: number): boolean => time >= now - JUST_RECEIVED_MS && time <= now + SMALLEST_STEP_MS;
    if (lastStep && performance.now() - lastStep.monotonic < JUST_RECEIVED_MS) {
      const stepped = receivedAt + lastStep.byMs;
      const isFromBefore = isJustNow(stepped) && Math.abs(now - stepped) < Math.abs(now - receivedAt);
      if (isFromBefore) return { time: stepped, clock: state };
    }
    if (isJustNow(receivedAt)) return { time: receivedAt, clock: state };
    const isPossible = isSetTime(receivedAt) && receivedAt <= now + CLOCK_LEAD_MS;
    return isPossible ? { time: receivedAt } : { time: now, clock: state };
  }

  private measureStep(last: Look, look: Look): number {
    const lead = look.wall - last.wall - (look.monotonic - last.monotonic);
    if (Math.abs(lead) < SMALLEST_STEP_MS) return 0;
    const suspendedMs = measureSuspension();
    const sleptMs = Math.min(lead, suspendedMs - this.suspendedMs);
    this.suspendedMs = suspendedMs;
    const step = sleptMs < SMALLEST_STEP_MS ? lead : lead - sleptMs;
    return Math.abs(step) < SMALLEST_STEP_MS ? 0 : Math.round(step);
  }
}

export const hostClock = new HostClock();
