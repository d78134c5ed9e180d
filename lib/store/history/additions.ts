// What the inbox adds to the meters. The digest writes it to the tables, and a question lays it over them.
import { heardAgain } from '../../core/silence';
import { DAY_MS } from '../../core/time';
import { addTo } from '../../core/objects';
import { sortPoints, type Point } from './buckets';
import { isSample, type InboxItem } from './inbox';
import { meterWithoutReadings, type Meter } from './meters';
import { movePastProofs, notePastProof } from './past-proofs';
import { SUB_METER_PACE_MS, type Sample } from './samples';
import type { Move } from './segments';
import { followStep, placeSample } from './timeline';
import { placeUnwatched } from './unwatched-clock';

/** After this long, a total that stays lower is a new meter's. */
const LATEST_ARRIVAL_MS = 7 * DAY_MS;

/** A signed record without a usable clock is filed by its arrival. If its total is below the known one, it came late. */
function isOvertaken({ latest }: Meter, { isSigned, hasOwnTime, at, values }: Sample): boolean {
  const [since, highest] = latest.energyImport ?? [0, 0];
  const total = values.energyImport ?? 0;
  return isSigned && !hasOwnTime && total > 0 && total < highest && at >= since && at - since < LATEST_ARRIVAL_MS;
}

const repeatsLatest = ({ latest }: Meter, { values }: Sample): boolean =>
  Object.entries(values).every(([name, value]) => latest[name]?.[1] === value);

function isRepeatedStamp(meter: Meter, sample: Sample): boolean {
  const { stamp } = sample;
  if (stamp === undefined) return false;
  return stamp === meter.stamp ? repeatsLatest(meter, sample) : meter.retiredStamps?.includes(stamp) === true;
}

/** A sub-meter's clock is wrong if it stands while the total moves, or gives a fresh reading as days old. */
function hasWrongStamp(meter: Meter, { stamp, at, seen }: Sample): boolean {
  return stamp !== undefined && meter.stamp !== undefined && (stamp === meter.stamp || seen - at > DAY_MS);
}

/** A late sample changes nothing that a newer one has set. */
function updateMeter(meter: Meter, sample: Sample): void {
  const { medium, format, proof, isSigned, source, stamp, at, seen, values } = sample;
  notePastProof(meter, sample);
  if (meter.hasNoReadings) {
    // A sub-meter is heard when it is read, and not with each telegram that repeats the reading.
    Object.assign(meter, { at, firstAt: at }, stamp ? { seen: at, pace: SUB_METER_PACE_MS } : { seen, pace: null });
    delete meter.hasNoReadings;
  } else Object.assign(meter, heardAgain(meter, seen));
  if (at >= meter.at) Object.assign(meter, { medium, format, proof, isSigned, source, stamp, at });
  meter.firstAt = Math.min(meter.firstAt, at);
  meter.added++;
  if (format === 'plain') meter.plainValues ??= [];
  for (const name in values) {
    if (at < (meter.latest[name]?.[0] ?? at)) continue;
    meter.latest[name] = [at, values[name] ?? 0];
    meter.plainValues &&= meter.plainValues.filter((other) => other !== name).concat(format === 'plain' ? name : []);
  }
  // The proof speaks for all the latest values.
  if (meter.plainValues?.length) meter.proof = 'none';
}

/** One meter with what is new of it. */
export class MeterAdditions {
  /** To be made in the tables, in this order, before the samples are added. */
  readonly moves: Move[] = [];
  /** The times of stored readings that a plain reading may correct. */
  readonly corrections: number[] = [];
  private samples: Sample[] = [];
  private points: Map<string, Point[]> | undefined;
  /** The time of the last reading in the tables. */
  private storedUntil: number;

  constructor(readonly meter: Meter) {
    this.storedUntil = meter.hasNoReadings ? -Infinity : meter.at;
  }

  add(given: Sample): void {
    const { meter } = this;
    if (isRepeatedStamp(meter, given)) return;
    const ordered = placeUnwatched(meter, hasWrongStamp(meter, given) ? { ...given, at: given.seen } : given);
    this.move(ordered.move);
    const { sample, move } = placeSample(meter, ordered.sample);
    this.move(move);
    const filed = isOvertaken(meter, sample) ? { ...sample, values: {} } : sample;
    const isRepeat = filed.at === meter.at && repeatsLatest(meter, filed);
    if (filed.format === 'plain' && filed.at <= this.storedUntil && !isRepeat) this.corrections.push(filed.at);
    updateMeter(meter, filed);
    this.samples.push(filed);
  }

  move(move: Move | undefined): void {
    if (!move) return;
    const { from, byMs } = move;
    movePastProofs(this.meter, from, byMs);
    this.samples = this.samples.map((sample) => (sample.at < from ? sample : { ...sample, at: sample.at + byMs }));
    if (from > this.storedUntil) return;
    this.moves.push(move);
    this.storedUntil += byMs;
  }

  /** The values at each time. Of two for one name, the later to come stands. */
  listReadings(): Map<number, Sample['values']> {
    const byTime = new Map<number, Sample['values']>();
    for (const { at, values } of this.samples)
      byTime.set(at, byTime.has(at) ? { ...byTime.get(at), ...values } : values);
    return byTime;
  }

  /** For each name, in order of time. A meter may sign two totals in one second, but a plain reading is corrected. */
  listPoints(): Map<string, Point[]> {
    if (this.points) return this.points;
    const points = new Map<string, Point[]>();
    const readings = this.meter.plainValues
      ? [...this.listReadings()].map(([at, values]) => ({ at, values }))
      : this.samples;
    for (const { at, values } of readings)
      for (const name in values) addTo(points, name, { at, value: values[name] ?? 0 });
    for (const list of points.values()) sortPoints(list);
    this.points = points;
    return points;
  }
}

/** Where plain readings go whose id turns out to be that of a meter that signs. */
const namePlainMeter = (meterId: string): string => `${meterId} (plain)`;

export class Additions {
  readonly byMeter = new Map<string, MeterAdditions>();
  /** The meters that differ from their row in the table. */
  readonly changed = new Set<MeterAdditions>();
  /** Plain readings have been set apart from a meter that signs. */
  hasSplit = false;

  /** `stored` are changed in place. They include all that the items concern. */
  constructor(
    stored: readonly Meter[],
    private readonly merges: ReadonlyMap<string, string>,
  ) {
    for (const meter of stored) this.byMeter.set(meter.meterId, new MeterAdditions(meter));
  }

  add(item: InboxItem): void {
    if (isSample(item)) {
      const additions = this.findMeter(this.merges.get(item.meterId) ?? item.meterId, item);
      additions.add(item);
      this.changed.add(additions);
      return;
    }
    for (const additions of this.byMeter.values()) {
      if (additions.meter.timeline?.clock.run !== item.clock.run) continue;
      additions.move(followStep(additions.meter, item));
      this.changed.add(additions);
    }
  }

  /** Plain readings and signed ones never share a history, whichever came first. */
  private findMeter(meterId: string, sample: Sample): MeterAdditions {
    const known = this.byMeter.get(meterId);
    if (known && !(sample.isSigned ? known.meter.plainValues : sample.format === 'plain' && known.meter.isSigned))
      return known;
    this.hasSplit ||= known !== undefined;
    if (known && !sample.isSigned) return this.findMeter(namePlainMeter(meterId), sample);
    if (known) {
      while (this.byMeter.has(known.meter.meterId)) known.meter.meterId = namePlainMeter(known.meter.meterId);
      this.byMeter.set(known.meter.meterId, known);
      this.changed.add(known);
    }
    const additions = new MeterAdditions(meterWithoutReadings(0, meterId, sample.medium, sample.at));
    this.byMeter.set(meterId, additions);
    return additions;
  }
}
