// Files records that were stamped elsewhere or earlier, by a clock whose steps this process has not seen. Only the
// register can show that such a time is wrong, so whatever is moved is marked.
import { HOUR_MS } from '../../core/time';
import { measureRise } from './jump';
import type { Meter } from './meters';
import type { Sample } from './samples';
import { measureRoom, mendLastRun, moveSegment, TOLERANCE_MS, type Move } from './segments';
import { extendUncertain } from './timeline';

/** A higher total from longer ago is rather an earlier meter's. */
const LONGEST_STEP_BACK_MS = 3 * HOUR_MS;

/** A record with an impossible time is filed at the present. The next one shows if it came from the past as well. */
function takeBack(meter: Meter, sample: Sample): Move | undefined {
  const { timeline } = meter;
  const segment = timeline?.segments.at(-1);
  const backMs = meter.at - sample.at + 1;
  if (!timeline || !segment || measureRoom(segment) < backMs || segment.before === null) return undefined;
  const isNext = (measureRise(meter, sample.values, meter.at + HOUR_MS)?.missingMs ?? 1) <= 0;
  if (!isNext || meter.at - segment.from > TOLERANCE_MS) return undefined;
  timeline.segments = [];
  meter.seen = sample.seen;
  return moveSegment(meter, segment, -backMs, false);
}

/** A jump that is followed by a gap is a boot with the clock behind, and the setting of that clock. */
function closeGap(meter: Meter, sample: Sample): Move | undefined {
  const { unwatchedJump: jump, timeline } = meter;
  if (!jump) return undefined;
  const hasStepped =
    sample.clock && timeline?.clock.run === sample.clock.run && timeline.clock.steps !== sample.clock.steps;
  const move = hasStepped || sample.at <= meter.at ? undefined : mendLastRun(meter, [jump], sample);
  const hasFallen = sample.at > meter.at && (measureRise(meter, sample.values, sample.at)?.rise ?? 0) < 0;
  if (move || sample.clock || hasFallen || meter.at - jump.from > HOUR_MS) delete meter.unwatchedJump;
  return move;
}

/** Like `placeSample`, which it goes before. */
export function placeUnwatched(meter: Meter, sample: Sample): { sample: Sample; move?: Move } {
  if (sample.hasOwnTime || sample.isSigned) return { sample };
  const move = closeGap(meter, sample);
  const step = move || sample.clock ? undefined : measureRise(meter, sample.values, sample.at);
  if (!step || step.rise <= 0) return { sample, move };
  const isJump = step.missingMs > TOLERANCE_MS;
  const backMs = meter.at - sample.at;
  const back = backMs > 0 ? takeBack(meter, sample) : undefined;
  if (back || backMs > LONGEST_STEP_BACK_MS || (backMs <= 0 && !isJump)) return { sample, move: back };
  // A total above the latest is newer than that, whatever its time says.
  const at = Math.max(sample.at, meter.at + 1);
  if (backMs >= TOLERANCE_MS) {
    const [since = sample.at] = meter.uncertain.findLast(([from, to]) => from <= sample.at && sample.at <= to) ?? [];
    extendUncertain(meter, since, at);
  }
  if (isJump) {
    const { rise, missingMs, likelyMissingMs } = step;
    meter.unwatchedJump = {
      run: '',
      before: meter.at,
      from: at,
      stepMs: 0,
      jump: { rise, missingMs },
      likelyMissingMs,
    };
  }
  return { sample: { ...sample, at } };
}
