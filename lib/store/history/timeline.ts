// Files a meter's readings by a host clock that may be wrong. Three rules hold:
// 1. Readings stay in order. While the clock is behind what is filed, a lag is added to it.
// 2. When the clock steps, the readings from the segment on in which it went wrong move along.
// 3. What cannot be placed for sure is marked as uncertain.
// Nothing here touches the database, so that a question can work out the same from the inbox.
import { isSetTime, type ClockState } from '../../core/host-clock';
import { DAY_MS, MINUTE_MS } from '../../core/time';
import type { ClockStep } from './inbox';
import { measureRise } from './jump';
import { addUncertain, type Meter, type Segment, type Timeline } from './meters';
import type { Sample } from './samples';
import {
  clearUncertain,
  findSegmentAhead,
  findSegmentBehind,
  measureRoom,
  mendLastRun,
  moveSegment,
  TOLERANCE_MS,
  type Move,
} from './segments';

/** How long a clock that is behind may take to be set. After that, it is the filed times that were ahead. */
const LAG_HELD_MS = 15 * MINUTE_MS;
const MOST_SEGMENTS = 8;

/** For a stretch that grows with each reading. */
export function extendUncertain(meter: Meter, from: number, to: number): void {
  const known = meter.uncertain.findLast(([start]) => start === from);
  if (known) known[1] = Math.max(known[1], to);
  else addUncertain(meter, from, to);
}

/** `sample` is the first one after the step, if one has come. */
export function followStep(meter: Meter, { clock, seen }: ClockStep, sample?: Sample): Move | undefined {
  const { timeline } = meter;
  if (timeline?.clock.run !== clock.run || clock.steps <= timeline.clock.steps) return undefined;
  const { lag, opening, segments } = timeline;
  meter.seen += clock.steppedMs - timeline.clock.steppedMs;
  // How far the clock has left the times under which the meter's last reading was filed.
  const stepMs = clock.steppedMs - timeline.clock.steppedMs - (lag?.ms ?? 0) + (opening?.stepMs ?? 0);
  timeline.clock = clock;
  if (!segments.some(({ run }) => run === clock.run)) return undefined;

  const now = seen - stepMs;
  // A paused virtual machine stops the monotonic clock too. Then the register has gone on, and nothing was wrong.
  const wasPaused = stepMs > 0 && sample && (measureRise(meter, sample.values, sample.at - stepMs)?.missingMs ?? 0) > 0;
  const undone = segments.findLast(
    (segment) => segment.stepMs * stepMs < 0 && Math.abs(segment.stepMs + stepMs) < TOLERANCE_MS,
  );
  const segment =
    wasPaused || stepMs === 0
      ? undefined
      : (undone ?? (stepMs > 0 ? findSegmentBehind(timeline, stepMs, now) : findSegmentAhead(timeline, -stepMs, now)));
  const movedMs = segment ? Math.max(stepMs, -measureRoom(segment)) : 0;
  const restMs = stepMs - movedMs;

  if (lag && !lag.isShrinking && Math.abs(stepMs) < TOLERANCE_MS) clearUncertain(meter, lag.since);
  const move = segment && moveSegment(meter, segment, movedMs, segment.run === clock.run && !segment.isSqueezed);
  if (move && undone) undone.stepMs = 0;
  timeline.lag = restMs < 0 ? { since: meter.at + 1, isShrinking: false, ...lag, ms: -restMs } : undefined;
  timeline.opening = restMs < TOLERANCE_MS ? undefined : { stepMs: restMs, isUnexplained: !wasPaused };
  return move;
}

function openSegment(meter: Meter, timeline: Timeline, sample: Sample): void {
  const { clock, segments, opening } = timeline;
  const before = meter.hasNoReadings ? null : meter.at;
  const wasBehind = (before !== null && sample.at <= before) || undefined;
  if (wasBehind) timeline.lag = { ms: meter.at + 1 - sample.at, since: meter.at + 1, isShrinking: false };
  const from = sample.at + (timeline.lag?.ms ?? 0);
  if (opening?.isUnexplained && before !== null) {
    const start = segments.find(({ run }) => run === clock.run);
    addUncertain(meter, Math.max(start?.before ?? start?.from ?? before, before - DAY_MS), from);
  }
  const step = measureRise(meter, sample.values, from);
  const jump = step && step.missingMs > 0 ? { rise: step.rise, missingMs: step.missingMs } : undefined;
  segments.push({
    run: clock.run,
    before,
    from,
    stepMs: opening?.stepMs ?? 0,
    jump,
    wasBehind,
    likelyMissingMs: step?.likelyMissingMs,
  });
  segments.splice(0, segments.length - MOST_SEGMENTS);
  delete timeline.opening;
}

/** A virtual machine may wake with its clock behind, and step later. Only the register shows when it slept. */
function followRegister(meter: Meter, timeline: Timeline, sample: Sample): void {
  const at = sample.at + (timeline.lag?.ms ?? 0);
  const step = at > meter.at ? measureRise(meter, sample.values, at) : undefined;
  if (!step) return;
  const last = timeline.segments.at(-1);
  // Some registers rest and then catch up, as when a device repeats an hourly total.
  const wasMoving = (timeline.hourly ?? 0) > 0;
  if (
    last?.jump &&
    (step.rise < -last.jump.rise / 2 || (last.from === meter.at && (step.rise < 0 || step.missingMs > 0)))
  ) {
    // A jump that does not last was a wrong total. A second one at once shows a plant that is larger than a house.
    delete last.jump;
    clearUncertain(meter, last.from);
  } else if (wasMoving && step.missingMs > TOLERANCE_MS) {
    openSegment(meter, timeline, sample);
    return;
  }
  timeline.hourly = Math.round(step.hourly);
}

/** A clock that stays behind is believed in the end: the filed times go at half speed until it has caught up. */
function shrinkLag(meter: Meter, timeline: Timeline, at: number): void {
  const { lag, segments } = timeline;
  if (!lag || lag.ms > DAY_MS || at + lag.ms - lag.since < LAG_HELD_MS) return;
  if (!lag.isShrinking && lag.ms >= TOLERANCE_MS) {
    const ahead = segments.findLast((segment) => measureRoom(segment) + TOLERANCE_MS >= lag.ms);
    const from = ahead ? (ahead.before ?? ahead.from - lag.ms) : -Infinity;
    addUncertain(meter, Math.max(from, lag.since - DAY_MS), lag.since);
  }
  if (lag.ms >= TOLERANCE_MS) extendUncertain(meter, lag.since, at + lag.ms);
  lag.isShrinking = true;
  for (const segment of segments) segment.isSqueezed = true;
  lag.ms -= Math.max(0, Math.floor((at + lag.ms - meter.at) / 2));
  if (lag.ms <= 0) delete timeline.lag;
}

/** A lag of days would take too long to shrink. Once it has lasted for a day, the readings move back if they can. */
function dropLongLag(meter: Meter, timeline: Timeline): Move | undefined {
  const { lag } = timeline;
  if (!lag || lag.ms <= DAY_MS || meter.at - lag.since < DAY_MS) return undefined;
  const segment = findSegmentAhead(timeline, lag.ms, meter.at);
  if (!segment || measureRoom(segment) < lag.ms) return undefined;
  delete timeline.lag;
  return moveSegment(meter, segment, -lag.ms, false);
}

/** A record that is sent again after a restart is a little old, and says nothing of the clock. */
function isResent(meter: Meter, { at, values }: Sample): boolean {
  return at <= meter.at && meter.at - at < TOLERANCE_MS && (measureRise(meter, values, at)?.rise ?? 1) <= 0;
}

function startRun(meter: Meter, clock: ClockState, seen: number): Timeline {
  // The pause since the last run was measured by two clocks, so it tells the pace only where nothing better does.
  if (seen < meter.seen || meter.pace !== null || !isSetTime(meter.seen)) meter.seen = seen;
  meter.timeline = { clock, segments: meter.timeline?.segments ?? [], hourly: meter.timeline?.hourly };
  return meter.timeline;
}

/** The sample with the times under which it is filed, and the move that must come before it. */
export function placeSample(meter: Meter, given: Sample): { sample: Sample; move?: Move } {
  const { clock } = given;
  let { timeline } = meter;
  let move: Move | undefined;
  let sample = given;
  if (clock && timeline?.clock.run === clock.run) {
    move = followStep(meter, { clock, seen: given.seen }, given.hasOwnTime ? undefined : given);
    // A sample from before a step may reach the inbox after it.
    const missedMs = timeline.clock.steppedMs - clock.steppedMs;
    if (missedMs !== 0)
      sample = { ...given, seen: given.seen + missedMs, at: given.at + (given.hasOwnTime ? 0 : missedMs) };
  } else if (clock && !timeline?.segments.some(({ run }) => run === clock.run)) {
    timeline = startRun(meter, clock, given.seen);
  }
  if (timeline && sample.hasOwnTime && sample.at >= (timeline.segments[0]?.from ?? Infinity)) {
    // Such a reading is right whatever the host's clock does, so nothing around it may move.
    meter.timeline = { clock: timeline.clock, segments: [] };
  }
  // Otherwise it is from the past, or from a second worker that takes turns with this one.
  if (!timeline || sample.hasOwnTime || timeline.clock.run !== clock?.run) return { sample, move };

  if (timeline.segments.at(-1)?.run !== clock.run) {
    if (isResent(meter, sample)) return { sample, move };
    move = mendLastRun(meter, timeline.segments, sample);
    openSegment(meter, timeline, sample);
  } else if (timeline.opening) openSegment(meter, timeline, sample);
  else followRegister(meter, timeline, sample);
  move ??= dropLongLag(meter, timeline);
  shrinkLag(meter, timeline, sample.at);

  const { lag, segments } = timeline;
  const at = sample.at + (lag?.ms ?? 0);
  if (lag && lag.ms >= TOLERANCE_MS) extendUncertain(meter, lag.since, at);
  for (const { before, from, jump } of segments)
    if (jump && at - from <= DAY_MS) extendUncertain(meter, before ?? from, at);
  return { sample: lag ? { ...sample, at } : sample, move };
}

/** After a long gap, the clock may be years ahead. Nothing is thinned by its word until it has held for a day. */
export function isClockProven({ at, timeline }: Meter): boolean {
  const isDoubtful = ({ before, from }: Segment): boolean =>
    before !== null && from - before > DAY_MS && at - from < DAY_MS;
  return !timeline?.segments.some(isDoubtful);
}
