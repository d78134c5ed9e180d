// Finds the segment of a meter's readings in which the host's clock went wrong, and moves it with all that follows.
import { isSetTime } from '../../core/host-clock';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import { measureRise } from './jump';
import { addUncertain, type Meter, type Segment, type Timeline } from './meters';
import type { Sample } from './samples';

/** All readings from a time on belong elsewhere. */
export interface Move {
  from: number;
  byMs: number;
}

/** A time that is off by less is not worth marking. */
export const TOLERANCE_MS = MINUTE_MS;
/** A step this soon after the start is the clock being set. */
const SETTING_MS = HOUR_MS;
/** Older readings are kept by the quarter hour only, and would lose their boundaries in a move. */
const LONGEST_MOVE_MS = 14 * DAY_MS;

/** Brings all that the meter itself holds in line with a move. */
function shiftMeter(meter: Meter, { from, byMs }: Move): void {
  const shift = (time: number): number => (time >= from ? time + byMs : time);
  for (const field of ['at', 'firstAt'] as const) meter[field] = shift(meter[field]);
  // 0 says that nothing has been thinned.
  for (const field of ['readingsFrom', 'minutesFrom'] as const) meter[field] &&= shift(meter[field]);
  for (const latest of Object.values(meter.latest)) if (latest) latest[0] = shift(latest[0]);
  meter.uncertain = meter.uncertain.map(([start, end]) => [shift(start), shift(end)]);
  meter.replacedAt = meter.replacedAt.map(shift);
  for (const segment of meter.timeline?.segments ?? []) {
    segment.from = shift(segment.from);
    segment.before &&= shift(segment.before);
  }
}

export function clearUncertain(meter: Meter, time: number): void {
  meter.uncertain = meter.uncertain.filter(([, to]) => to < time);
}

/** How far the readings from a segment on can move back. */
export const measureRoom = ({ before, from }: Segment): number => (before === null ? Infinity : from - before - 1);

export function moveSegment(meter: Meter, segment: Segment, byMs: number, isExact: boolean): Move {
  const move = { from: segment.from, byMs };
  if (isExact) clearUncertain(meter, segment.from);
  shiftMeter(meter, move);
  if (!isExact) addUncertain(meter, segment.before ?? segment.from, meter.at);
  segment.stepMs = byMs;
  delete segment.jump;
  delete segment.wasBehind;
  segment.likelyMissingMs &&= segment.likelyMissingMs - byMs;
  return move;
}

/** The segment before which the time was lost that a step forward makes up for. `now` is from before the step. */
export function findSegmentBehind({ clock, segments }: Timeline, stepMs: number, now: number): Segment | undefined {
  const proven =
    segments.find(({ from }) => !isSetTime(from)) ??
    segments.findLast(({ from, jump }) => jump && jump.missingMs <= stepMs && now - from <= LONGEST_MOVE_MS);
  const start = segments.find(({ run }) => run === clock.run);
  if (proven || !start) return proven;
  const fits = ({ from, likelyMissingMs = 0 }: Segment): boolean =>
    now - from <= DAY_MS && likelyMissingMs >= stepMs / 2;
  if (stepMs >= TOLERANCE_MS && fits(start)) return start;
  const lagging = segments.find((segment) => segment.wasBehind && (segment === start || now - segment.from <= DAY_MS));
  if (lagging || now - start.from > SETTING_MS) return lagging;
  // If no time seems to be missing at this start, Node-RED may have been restarted between the boot and the step.
  return (stepMs >= TOLERANCE_MS && start.likelyMissingMs !== undefined ? segments.findLast(fits) : undefined) ?? start;
}

/** The segment before which the clock ran ahead, so that it left a gap for the readings to move back into. */
export function findSegmentAhead({ clock, segments }: Timeline, aheadMs: number, now: number): Segment | undefined {
  return segments.findLast((segment) => {
    if (measureRoom(segment) + TOLERANCE_MS < aheadMs || !isSetTime(segment.from - aheadMs)) return false;
    const age = now - segment.from;
    // A night's outage leaves room for an hour by chance, but none leaves room for years.
    if (aheadMs > DAY_MS) return segment.before !== null || age <= LONGEST_MOVE_MS;
    return segment.run === clock.run && age <= (aheadMs < TOLERANCE_MS ? SETTING_MS : DAY_MS);
  });
}

/** No step was seen between two runs, but the last run's readings may still show that its clock was wrong. */
export function mendLastRun(meter: Meter, segments: readonly Segment[], sample: Sample): Move | undefined {
  const gapMs = sample.at - meter.at;
  if (!isSetTime(sample.at)) return undefined;
  if (gapMs < -DAY_MS) {
    // With nothing before them, many readings in the future rather say that this run's clock is behind.
    const segment = segments.findLast(
      (each) => measureRoom(each) > -gapMs && (each.before !== null || meter.at - each.from <= SETTING_MS),
    );
    if (!segment) return undefined;
    const isExact = segment.stepMs > -gapMs && segment.stepMs <= measureRoom(segment);
    return moveSegment(meter, segment, isExact ? -segment.stepMs : gapMs - 1, isExact);
  }
  const unset = segments.find(({ from }) => !isSetTime(from));
  if (unset) return moveSegment(meter, unset, gapMs - 1, false);
  const segment = segments.findLast(({ from, jump }) => jump && meter.at - from <= DAY_MS);
  const rise = measureRise(meter, sample.values, sample.at)?.rise;
  if (!segment?.jump || rise === undefined || rise < 0) return undefined;
  // The time is shared between the gaps before the two segments as the register's rise is.
  const byMs = Math.floor(((gapMs - 1) * segment.jump.rise) / (segment.jump.rise + rise));
  const neededMs = Math.max(segment.jump.missingMs, (segment.likelyMissingMs ?? 0) / 2, 2 * (meter.pace ?? 0));
  return byMs >= neededMs ? moveSegment(meter, segment, byMs, false) : undefined;
}
