// Version 2 filed each reading under the host's clock, also when that showed 1970 or a year to come. Such readings
// are put where their totals belong: into the gap between two rightly filed totals.
import type { Range } from '../../../core/calendar';
import { EARLIEST_SET_TIME, CLOCK_LEAD_MS, isSetTime } from '../../../core/host-clock';
import { addTo } from '../../../core/objects';
import { DAY_MS, MINUTE_MS } from '../../../core/time';
import {
  bucketRows,
  isRegister,
  mergeBuckets,
  toPoints,
  QUARTER_DAY,
  QUARTER_HOUR,
  selectBuckets,
  sortPoints,
  type Point,
} from '../../history/buckets';
import { addUncertain, saveMeters, type Meter } from '../../history/meters';
import {
  ALWAYS,
  cutRange,
  EVER,
  pickPoints,
  refreshMeter,
  selectKeptPoints,
  writeReadings,
  type Reading,
} from '../../history/tiers';
import type { Sql } from '../../sql/driver';

/** Between two rightly filed totals, or open at one end. */
interface Gap {
  register: string;
  before: Point | undefined;
  after: Point | undefined;
}

/** The usual pause between two telegrams, as a guess. */
const PAUSE_MS = 1000;

/** Several boots may have written to the same minutes of 1970, so two totals of one time stay apart. */
async function takeReadings(sql: Sql, { number, latest }: Meter, range: Range): Promise<Reading[]> {
  const byTime = new Map<number, Reading[1][]>();
  for (const name of Object.keys(latest)) {
    for (const { at, value } of await selectKeptPoints(sql, number, name, range)) {
      const fitting = byTime.get(at)?.find((values) => (values[name] ?? value) === value);
      if (fitting) fitting[name] = value;
      else addTo(byTime, at, { [name]: value });
    }
  }
  await cutRange(sql, number, Object.keys(latest), range);
  return [...byTime]
    .sort((left, right) => left[0] - right[0])
    .flatMap(([at, all]) => all.map((values): Reading => [at, values]));
}

const holds = ({ before, after }: Gap, total: number): boolean =>
  (before?.value ?? -Infinity) <= total && total <= (after?.value ?? Infinity);

/** A register that rests has the same total on both sides of many gaps. The widest is the likeliest. */
function pickGap(register: string, points: readonly Point[], total: number, hasOpenEnds: boolean): Gap | undefined {
  const measure = ({ before, after }: Gap): number => (before && after ? after.at - before.at : 0);
  return [undefined, ...points]
    .map((before, index) => ({ register, before, after: points[index] }))
    .filter((gap) => holds(gap, total) && (hasOpenEnds || (gap.before && gap.after)))
    .reduce<Gap | undefined>((best, gap) => (best && measure(best) > measure(gap) ? best : gap), undefined);
}

/** The readings of each gap. One without the register goes with the total that was filed before it. */
async function sortIntoGaps(sql: Sql, meter: Meter, readings: readonly Reading[]): Promise<Map<Gap, Reading[]>> {
  const names = Object.keys(meter.latest);
  const name = [...names.filter((each) => each === 'energyImport'), ...names.filter(isRegister), ...names][0] ?? '';
  const outline = toPoints(await selectBuckets(sql, meter.number, name, QUARTER_DAY, ALWAYS));
  const byGap = new Map<Gap, Reading[]>();
  if (outline.length === 0) return byGap.set({ register: name, before: undefined, after: undefined }, [...readings]);
  let gap: Gap | undefined;
  for (const reading of isRegister(name) ? readings : []) {
    const total = reading[1][name];
    if (total !== undefined) gap = [...byGap.keys()].find((known) => holds(known, total));
    if (total !== undefined && !gap) {
      gap = pickGap(name, outline, total, true);
      const range = gap?.before && gap.after && { from: gap.before.at, to: gap.after.at + 1 };
      if (range) gap = pickGap(name, await selectKeptPoints(sql, meter.number, name, range), total, false);
    }
    if (gap) addTo(byGap, gap, reading);
  }
  return byGap;
}

/** When the last of the readings was taken, going by its total. */
function interpolateEnd({ register, before, after }: Gap, readings: readonly Reading[]): number {
  const total = pickPoints(readings, register).at(-1)?.value;
  if (!before || !after || total === undefined || after.value === before.value) return Infinity;
  return Math.round(before.at + ((after.at - before.at) * (total - before.value)) / (after.value - before.value));
}

/** They keep their distances if there is room. A stretch in 1970 ended when the clock was set, so at the gap's end. */
function fitIntoGap(meter: Meter, gap: Gap, readings: readonly Reading[], now: number): Reading[] {
  const { before, after } = gap;
  const first = readings[0]?.[0] ?? 0;
  const length = (readings.at(-1)?.[0] ?? 0) - first;
  const earliest = before?.at ?? -Infinity;
  const latest = after?.at ?? (before ? Math.min(earliest + length + 2 * PAUSE_MS, Math.max(now, earliest)) : now);
  const room = latest - earliest;
  if (room < 2) return [];
  const scale = Math.min(1, room / (length + 2 * PAUSE_MS));
  const pause = Math.ceil(scale * PAUSE_MS);
  const likelyEnd = isSetTime(first) ? interpolateEnd(gap, readings) : Infinity;
  const end = Math.min(latest - pause, Math.max(likelyEnd, earliest + pause + Math.floor(scale * length)));
  const start = Math.round(end - scale * length);
  if (!after || Math.abs(room - length) > MINUTE_MS) addUncertain(meter, start, end);
  return readings.map(([at, values]) => [Math.round(start + scale * (at - first)), values]);
}

async function putBack(sql: Sql, { number, latest }: Meter, readings: readonly Reading[]): Promise<void> {
  await writeReadings(
    sql,
    [...new Map(readings)].map(([at, values]) => [number, at, values]),
  );
  for (const name of Object.keys(latest))
    await mergeBuckets(sql, bucketRows(number, name, sortPoints(pickPoints(readings, name))));
}

/** If the readings run on through the present, or are all in the future, it is rather the present that is wrong. */
async function hasFuture(sql: Sql, meter: Meter, now: number): Promise<boolean> {
  if (!isSetTime(now) || meter.at <= now + DAY_MS) return false;
  if (meter.firstAt > now && meter.at - meter.firstAt > DAY_MS) return false;
  const soon = { from: now + CLOCK_LEAD_MS, to: now + DAY_MS };
  for (const name of Object.keys(meter.latest))
    if ((await selectBuckets(sql, meter.number, name, QUARTER_HOUR, soon, 'LIMIT 1')).length > 0) return false;
  return true;
}

/** A clock that is not set cannot tell the future. A segment after the widest gap lets its step mend that later. */
async function leaveSegment(sql: Sql, meter: Meter): Promise<void> {
  const [name = ''] = Object.keys(meter.latest);
  const points = toPoints(await selectBuckets(sql, meter.number, name, QUARTER_DAY, ALWAYS));
  const segments = points.slice(1).map(({ at }, index) => ({ before: points[index]?.at ?? at, from: at }));
  const [widest] = segments.sort((left, right) => right.from - right.before - (left.from - left.before));
  const segment = isSetTime(meter.at) ? widest : { before: null, from: meter.firstAt };
  if (segment)
    meter.timeline = { clock: { run: '', steps: 0, steppedMs: 0 }, segments: [{ ...segment, run: '', stepMs: 0 }] };
}

export async function mendWrongTimes(sql: Sql, meter: Meter, now: number): Promise<void> {
  const ranges: Range[] = [];
  const isPlaceable = isSetTime(meter.at) || isSetTime(now);
  if (!isSetTime(meter.firstAt) && isPlaceable) ranges.push({ from: -EVER, to: EARLIEST_SET_TIME });
  if (await hasFuture(sql, meter, now)) ranges.push({ from: now + DAY_MS, to: EVER });
  const taken: Reading[][] = [];
  for (const range of ranges) taken.push(await takeReadings(sql, meter, range));
  for (const readings of taken) {
    for (const [gap, inGap] of await sortIntoGaps(sql, meter, readings))
      await putBack(sql, meter, fitIntoGap(meter, gap, inGap, now));
  }
  if (ranges.length > 0) await refreshMeter(sql, meter);
  const wasHeardAtWrongTime = !isSetTime(meter.seen) || meter.seen > Math.max(now, meter.at) + DAY_MS;
  if (wasHeardAtWrongTime) meter.seen = meter.at;
  if ((wasHeardAtWrongTime || ranges.length > 0) && (meter.pace ?? 0) > DAY_MS) meter.pace = null;
  if (!isSetTime(now)) await leaveSegment(sql, meter);
  await saveMeters(sql, [meter]);
}
