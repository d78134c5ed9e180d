// Files a meter's readings by a host clock that may be wrong. Three rules hold:
// 1. Readings stay in order. While the clock is behind what is filed, a lag is added to it.
// 2. When the clock steps, the readings since the seam at which it went wrong move along.
// 3. What cannot be placed for sure is marked as uncertain.
// Nothing here touches the database, so that a question can work out the same from the inbox.
import { isSetTime, type ClockState } from '../../core/host-clock';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import type { ClockStep } from './inbox';
import { measureRise } from './jump';
import { markUncertain, type Meter, type Seam, type Timeline } from './meters';
import type { Sample } from './samples';

/** All readings from a time on belong elsewhere. */
export interface Move {
  from: number;
  byMs: number;
}

/** A time that is off by less is not worth a mark. */
const TOLERANCE_MS = MINUTE_MS;
/** A step this soon after the start is the clock being set. */
const SETTING_MS = HOUR_MS;
/** How long a clock that is behind may take to be set. After that, it is the filed times that were ahead. */
const LAG_HELD_MS = 15 * MINUTE_MS;
/** Older readings are kept by the quarter hour only, and would lose their boundaries in a move. */
const LONGEST_MOVE_MS = 14 * DAY_MS;
const MOST_SEAMS = 8;

/** Brings all that the meter itself holds in line with a move. */
export function shiftMeter(meter: Meter, { from, byMs }: Move): void {
  const shift = (time: number): number => (time >= from ? time + byMs : time);
  for (const field of ['at', 'firstAt'] as const) meter[field] = shift(meter[field]);
  // 0 says that nothing has been thinned.
  for (const field of ['readingsFrom', 'minutesFrom'] as const) meter[field] &&= shift(meter[field]);
  for (const latest of Object.values(meter.latest)) if (latest) latest[0] = shift(latest[0]);
  meter.uncertain = meter.uncertain.map(([start, end]) => [shift(start), shift(end)]);
  meter.replacedAt = meter.replacedAt.map(shift);
  for (const seam of meter.timeline?.seams ?? []) {
    seam.from = shift(seam.from);
    seam.before &&= shift(seam.before);
  }
}

/** For a stretch that grows with each reading. */
function extendMark(meter: Meter, from: number, to: number): void {
  const known = meter.uncertain.findLast(([start]) => start === from);
  if (known) known[1] = Math.max(known[1], to);
  else markUncertain(meter, from, to);
}

function unmarkFrom(meter: Meter, time: number): void {
  meter.uncertain = meter.uncertain.filter(([, to]) => to < time);
}

/** How far the readings from a seam on can move back. */
const measureRoom = ({ before, from }: Seam): number => (before === null ? Infinity : from - before - 1);

function moveSeam(meter: Meter, seam: Seam, byMs: number, isExact: boolean): Move {
  const move = { from: seam.from, byMs };
  if (isExact) unmarkFrom(meter, seam.from);
  shiftMeter(meter, move);
  if (!isExact) markUncertain(meter, seam.before ?? seam.from, meter.at);
  seam.stepMs = byMs;
  delete seam.jump;
  delete seam.wasBehind;
  seam.likelyMissingMs &&= seam.likelyMissingMs - byMs;
  return move;
}

/** The seam at which the time was lost by which the clock has now stepped forward. `now` is from before the step. */
function findSeamBehind({ clock, seams }: Timeline, stepMs: number, now: number): Seam | undefined {
  const proven =
    seams.find(({ from }) => !isSetTime(from)) ??
    seams.findLast(({ from, jump }) => jump && jump.missingMs <= stepMs && now - from <= LONGEST_MOVE_MS);
  const start = seams.find(({ run }) => run === clock.run);
  if (proven || !start) return proven;
  const fits = ({ from, likelyMissingMs = 0 }: Seam): boolean => now - from <= DAY_MS && likelyMissingMs >= stepMs / 2;
  if (stepMs >= TOLERANCE_MS && fits(start)) return start;
  const lagging = seams.find((seam) => seam.wasBehind && (seam === start || now - seam.from <= DAY_MS));
  if (lagging || now - start.from > SETTING_MS) return lagging;
  // If no time seems to be missing at this start, Node-RED may have been restarted between the boot and the step.
  return (stepMs >= TOLERANCE_MS && start.likelyMissingMs !== undefined ? seams.findLast(fits) : undefined) ?? start;
}

/** The seam at which the clock ran ahead, so that it left a gap for the readings to move back into. */
function findSeamAhead({ clock, seams }: Timeline, aheadMs: number, now: number): Seam | undefined {
  return seams.findLast((seam) => {
    if (measureRoom(seam) + TOLERANCE_MS < aheadMs || !isSetTime(seam.from - aheadMs)) return false;
    const age = now - seam.from;
    // A night's outage leaves room for an hour by chance, but none leaves room for years.
    if (aheadMs > DAY_MS) return seam.before !== null || age <= LONGEST_MOVE_MS;
    return seam.run === clock.run && age <= (aheadMs < TOLERANCE_MS ? SETTING_MS : DAY_MS);
  });
}

/** `sample` is the first one after the step, if one has come. */
export function followStep(meter: Meter, { clock, seen }: ClockStep, sample?: Sample): Move | undefined {
  const { timeline } = meter;
  if (timeline?.clock.run !== clock.run || clock.steps <= timeline.clock.steps) return undefined;
  const { lag, opening, seams } = timeline;
  meter.seen += clock.steppedMs - timeline.clock.steppedMs;
  // How far the clock has left the times under which the meter's last reading was filed.
  const stepMs = clock.steppedMs - timeline.clock.steppedMs - (lag?.ms ?? 0) + (opening?.stepMs ?? 0);
  timeline.clock = clock;
  if (!seams.some(({ run }) => run === clock.run)) return undefined;

  const now = seen - stepMs;
  // A paused virtual machine stops the monotonic clock too. Then the register has gone on, and nothing was wrong.
  const wasPaused = stepMs > 0 && sample && (measureRise(meter, sample.values, sample.at - stepMs)?.missingMs ?? 0) > 0;
  const undone = seams.findLast((seam) => seam.stepMs * stepMs < 0 && Math.abs(seam.stepMs + stepMs) < TOLERANCE_MS);
  const seam =
    wasPaused || stepMs === 0
      ? undefined
      : (undone ?? (stepMs > 0 ? findSeamBehind(timeline, stepMs, now) : findSeamAhead(timeline, -stepMs, now)));
  const movedMs = seam ? Math.max(stepMs, -measureRoom(seam)) : 0;
  const restMs = stepMs - movedMs;

  if (lag && !lag.isShrinking && Math.abs(stepMs) < TOLERANCE_MS) unmarkFrom(meter, lag.since);
  const move = seam && moveSeam(meter, seam, movedMs, seam.run === clock.run && !seam.isSqueezed);
  if (move && undone) undone.stepMs = 0;
  timeline.lag = restMs < 0 ? { since: meter.at + 1, isShrinking: false, ...lag, ms: -restMs } : undefined;
  timeline.opening = restMs < TOLERANCE_MS ? undefined : { stepMs: restMs, isUnexplained: !wasPaused };
  return move;
}

/** No step was seen between two runs, but the last run's readings may still show that its clock was wrong. */
function mendLastRun(meter: Meter, seams: readonly Seam[], sample: Sample): Move | undefined {
  const gapMs = sample.at - meter.at;
  if (!isSetTime(sample.at)) return undefined;
  if (gapMs < -DAY_MS) {
    // With nothing before them, many readings in the future rather say that this run's clock is behind.
    const seam = seams.findLast(
      (each) => measureRoom(each) > -gapMs && (each.before !== null || meter.at - each.from <= SETTING_MS),
    );
    if (!seam) return undefined;
    const isExact = seam.stepMs > -gapMs && seam.stepMs <= measureRoom(seam);
    return moveSeam(meter, seam, isExact ? -seam.stepMs : gapMs - 1, isExact);
  }
  const unset = seams.find(({ from }) => !isSetTime(from));
  if (unset) return moveSeam(meter, unset, gapMs - 1, false);
  const seam = seams.findLast(({ from, jump }) => jump && meter.at - from <= DAY_MS);
  const rise = measureRise(meter, sample.values, sample.at)?.rise;
  if (!seam?.jump || rise === undefined || rise < 0) return undefined;
  // The time is shared between the two seams as the register's rise is.
  const byMs = Math.floor(((gapMs - 1) * seam.jump.rise) / (seam.jump.rise + rise));
  const neededMs = Math.max(seam.jump.missingMs, (seam.likelyMissingMs ?? 0) / 2, 2 * (meter.pace ?? 0));
  return byMs >= neededMs ? moveSeam(meter, seam, byMs, false) : undefined;
}

function openSeam(meter: Meter, timeline: Timeline, sample: Sample): void {
  const { clock, seams, opening } = timeline;
  const before = meter.hasNoReadings ? null : meter.at;
  const wasBehind = (before !== null && sample.at <= before) || undefined;
  if (wasBehind) timeline.lag = { ms: meter.at + 1 - sample.at, since: meter.at + 1, isShrinking: false };
  const from = sample.at + (timeline.lag?.ms ?? 0);
  if (opening?.isUnexplained && before !== null) {
    const start = seams.find(({ run }) => run === clock.run);
    markUncertain(meter, Math.max(start?.before ?? start?.from ?? before, before - DAY_MS), from);
  }
  const step = measureRise(meter, sample.values, from);
  const jump = step && step.missingMs > 0 ? { rise: step.rise, missingMs: step.missingMs } : undefined;
  seams.push({
    run: clock.run,
    before,
    from,
    stepMs: opening?.stepMs ?? 0,
    jump,
    wasBehind,
    likelyMissingMs: step?.likelyMissingMs,
  });
  seams.splice(0, seams.length - MOST_SEAMS);
  delete timeline.opening;
}

/** A virtual machine may wake with its clock behind, and step later. Only the register shows when it slept. */
function followRegister(meter: Meter, timeline: Timeline, sample: Sample): void {
  const at = sample.at + (timeline.lag?.ms ?? 0);
  const step = at > meter.at ? measureRise(meter, sample.values, at) : undefined;
  if (!step) return;
  const last = timeline.seams.at(-1);
  // Some registers rest and then catch up, as when a device repeats an hourly total.
  const wasMoving = (timeline.hourly ?? 0) > 0;
  if (last?.jump && last.from === meter.at && (step.rise < 0 || step.missingMs > 0)) {
    // A jump that does not last was a wrong total. A second one at once shows a plant that is larger than a house.
    delete last.jump;
    unmarkFrom(meter, last.from);
  } else if (wasMoving && step.missingMs > TOLERANCE_MS) {
    openSeam(meter, timeline, sample);
    return;
  }
  timeline.hourly = Math.round(step.hourly);
}

/** A clock that stays behind is believed in the end: the filed times go at half speed until it has caught up. */
function shrinkLag(meter: Meter, timeline: Timeline, at: number): void {
  const { lag, seams } = timeline;
  if (!lag || lag.ms > DAY_MS || at + lag.ms - lag.since < LAG_HELD_MS) return;
  if (!lag.isShrinking && lag.ms >= TOLERANCE_MS) {
    const ahead = seams.findLast((seam) => measureRoom(seam) + TOLERANCE_MS >= lag.ms);
    const from = ahead ? (ahead.before ?? ahead.from - lag.ms) : -Infinity;
    markUncertain(meter, Math.max(from, lag.since - DAY_MS), lag.since);
  }
  if (lag.ms >= TOLERANCE_MS) extendMark(meter, lag.since, at + lag.ms);
  lag.isShrinking = true;
  for (const seam of seams) seam.isSqueezed = true;
  lag.ms -= Math.max(0, Math.floor((at + lag.ms - meter.at) / 2));
  if (lag.ms <= 0) delete timeline.lag;
}

/** A lag of days would take too long to shrink. Once it has lasted for a day, the readings move back if they can. */
function dropLongLag(meter: Meter, timeline: Timeline): Move | undefined {
  const { lag } = timeline;
  if (!lag || lag.ms <= DAY_MS || meter.at - lag.since < DAY_MS) return undefined;
  const seam = findSeamAhead(timeline, lag.ms, meter.at);
  if (!seam || measureRoom(seam) < lag.ms) return undefined;
  delete timeline.lag;
  return moveSeam(meter, seam, -lag.ms, false);
}

/** A record that is sent again after a restart is a little old, and says nothing of the clock. */
function isResent(meter: Meter, { at, values }: Sample): boolean {
  return at <= meter.at && meter.at - at < TOLERANCE_MS && (measureRise(meter, values, at)?.rise ?? 1) <= 0;
}

function startRun(meter: Meter, clock: ClockState, seen: number): Timeline {
  // The pause since the last run was measured by two clocks, so it tells the pace only where nothing better does.
  if (seen < meter.seen || meter.pace !== null || !isSetTime(meter.seen)) meter.seen = seen;
  meter.timeline = { clock, seams: meter.timeline?.seams ?? [], hourly: meter.timeline?.hourly };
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
  } else if (clock && !timeline?.seams.some(({ run }) => run === clock.run)) {
    timeline = startRun(meter, clock, given.seen);
  }
  if (timeline && sample.hasOwnTime && sample.at >= (timeline.seams[0]?.from ?? Infinity)) {
    // Such a reading is right whatever the host's clock does, so nothing around it may move.
    meter.timeline = { clock: timeline.clock, seams: [] };
  }
  // Otherwise it is from the past, or from a second worker that takes turns with this one.
  if (!timeline || sample.hasOwnTime || timeline.clock.run !== clock?.run) return { sample, move };

  if (timeline.seams.at(-1)?.run !== clock.run) {
    if (isResent(meter, sample)) return { sample, move };
    move = mendLastRun(meter, timeline.seams, sample);
    openSeam(meter, timeline, sample);
  } else if (timeline.opening) openSeam(meter, timeline, sample);
  else followRegister(meter, timeline, sample);
  move ??= dropLongLag(meter, timeline);
  shrinkLag(meter, timeline, sample.at);

  const { lag, seams } = timeline;
  const at = sample.at + (lag?.ms ?? 0);
  if (lag && lag.ms >= TOLERANCE_MS) extendMark(meter, lag.since, at);
  for (const { before, from, jump } of seams) if (jump && at - from <= DAY_MS) extendMark(meter, before ?? from, at);
  return { sample: lag ? { ...sample, at } : sample, move };
}

/** After a long gap, the clock may be years ahead. Nothing is thinned by its word until it has held for a day. */
export function isClockProven({ at, timeline }: Meter): boolean {
  const isDoubtful = ({ before, from }: Seam): boolean =>
    before !== null && from - before > DAY_MS && at - from < DAY_MS;
  return !timeline?.seams.some(isDoubtful);
}
