// Whether two meters can be one, and what that one then is.
import { quote, SetupError } from '../../core/findings';
import { MINUTE_MS } from '../../core/time';
import type { Sql } from '../sql/driver';
import { isRegister, toPoints, QUARTER_DAY, selectBuckets, floorTo, type Point } from './buckets';
import { measureRise } from './jump';
import { addUncertain, type Meter, type Segment } from './meters';
import { joinPastProofs } from './past-proofs';
import { ALWAYS, findEnd } from './tiers';

/** Two sources of one register differ a little, as when one is read by eye: in Wh, and in m³. */
const SLACK = { energy: 1000, volume: 0.1 };
/** Nobody replaces a meter faster. */
const SAME_METER_MS = 5 * MINUTE_MS;

export const listNames = ({ latest, imported }: Meter): string[] => Object.keys({ ...imported, ...latest });

function refuse(source: Meter, target: Meter, why: string): SetupError {
  return new SetupError(
    'merge-refused',
    `${quote(source.meterId)} cannot be merged into ${quote(target.meterId)}: ${why}`,
  );
}

function findObstacle(source: Meter, target: Meter): string | undefined {
  if (source === target) return 'they are the same meter.';
  if (source.isSigned !== target.isSigned) return 'only one of them signs its readings.';
  const isAlike = source.medium === target.medium || [source.medium, target.medium].includes('other');
  const hasVolume = (meter: Meter): boolean => listNames(meter).includes('volume');
  if (isAlike && (source.medium === target.medium || hasVolume(source) === hasVolume(target))) return undefined;
  return `one measures ${source.medium}, and the other ${target.medium}.`;
}

/** Two meters that count at the same time would make one register that falls whenever they take turns. */
async function findConflict(sql: Sql, earlier: Meter, later: Meter, name: string): Promise<boolean> {
  const starts = { from: floorTo(later.firstAt, QUARTER_DAY), to: Math.min(earlier.at, later.at) + 1 };
  const points: (Point & { meter: Meter })[] = [];
  for (const meter of [earlier, later]) {
    const around = { from: starts.from - QUARTER_DAY, to: starts.to + QUARTER_DAY };
    const ends = [
      await findEnd(sql, meter.number, name, { ...ALWAYS, to: around.from }, 'last'),
      await findEnd(sql, meter.number, name, { ...ALWAYS, from: around.to }, 'first'),
    ];
    const own = [...toPoints(await selectBuckets(sql, meter.number, name, QUARTER_DAY, around)), ...ends];
    // Some meters send a stray 0 when they start.
    for (const point of own) if (point && point.value > 0) points.push({ ...point, meter });
  }
  points.sort((left, right) => left.at - right.at || left.value - right.value);
  const slack = name === 'volume' ? SLACK.volume : SLACK.energy;
  return points.some(({ value, meter }, index) => {
    const before = points[index - 1];
    return before !== undefined && before.meter !== meter && value < before.value - slack;
  });
}

function combine(source: Meter, target: Meter): Meter {
  const [newer = target, older = source] = [target, source]
    .filter(({ hasNoReadings }) => !hasNoReadings)
    .sort((left, right) => right.at - left.at);
  const { meterId, number, imported } = target;
  const medium = target.medium === 'other' ? source.medium : target.medium;
  if (source.hasNoReadings || target.hasNoReadings) return { ...newer, meterId, number, medium, imported };
  const latest = { ...older.latest };
  const plainValues = new Set(older.plainValues);
  for (const [name, value] of Object.entries(newer.latest)) {
    if (!value || value[0] < (latest[name]?.[0] ?? -Infinity)) continue;
    latest[name] = value;
    if (newer.plainValues?.includes(name)) plainValues.add(name);
    else plainValues.delete(name);
  }
  return {
    ...newer,
    meterId,
    number,
    medium,
    imported,
    latest,
    proof: plainValues.size > 0 ? 'none' : newer.proof,
    pastProofs: joinPastProofs(older, newer),
    plainValues: (newer.plainValues ?? older.plainValues) && [...plainValues],
    firstAt: Math.min(source.firstAt, target.firstAt),
    readingsFrom: Math.max(source.readingsFrom, target.readingsFrom),
    minutesFrom: Math.max(source.minutesFrom, target.minutesFrom),
    uncertain: [...older.uncertain, ...newer.uncertain],
    replacedAt: [...older.replacedAt, ...newer.replacedAt].sort((left, right) => left - right),
    retiredStamps: [
      ...(older.retiredStamps ?? []),
      ...(newer.retiredStamps ?? []),
      ...(older.stamp ? [older.stamp] : []),
    ],
    // A step of the clock must not move the other's readings along.
    unwatchedJump: undefined,
    timeline: newer.timeline && { ...newer.timeline, segments: keepSegmentsAfter(newer, older.at) },
  };
}

function keepSegmentsAfter({ timeline }: Meter, time: number): Segment[] {
  const segments = timeline?.segments.filter(({ from }) => from > time) ?? [];
  return segments.map((segment) => ({ ...segment, before: Math.max(segment.before ?? time, time) }));
}

/** Throws if they cannot be one. It changes no table. */
export async function joinMeters(
  sql: Sql,
  source: Meter,
  target: Meter,
): Promise<{ meter: Meter; isReplacement: boolean }> {
  const obstacle = findObstacle(source, target);
  if (obstacle) throw refuse(source, target, obstacle);
  const meter = combine(source, target);
  const earlier = source.firstAt <= target.firstAt ? source : target;
  const later = earlier === source ? target : source;
  // This one starts again with each charge.
  const isShared = (name: string): boolean => isRegister(name) && name !== 'chargeEnergy' && name in later.latest;
  const shared = Object.keys(earlier.latest).filter(isShared);
  if (shared.length === 0) return { meter, isReplacement: false };

  if (later.firstAt <= earlier.at) {
    for (const name of shared) {
      if (!(await findConflict(sql, earlier, later, name))) continue;
      const from = new Date(later.firstAt).toISOString();
      const to = new Date(Math.min(earlier.at, later.at) + 1).toISOString();
      const remedy = 'Remove that range from one of them first.';
      throw refuse(source, target, `their totals disagree from ${from} to ${to}. ${remedy}`);
    }
    return { meter, isReplacement: false };
  }

  const first: Record<string, number> = {};
  for (const name of shared) first[name] = (await findEnd(sql, later.number, name, ALWAYS, 'first'))?.value ?? 0;
  const hasFallen = shared.some((name) => (first[name] ?? 0) < (earlier.latest[name]?.[1] ?? 0));
  const isReplacement = hasFallen || (measureRise(earlier, first, later.firstAt)?.missingMs ?? 0) > 0;
  if (isReplacement) meter.replacedAt = [...meter.replacedAt, later.firstAt].sort((left, right) => left - right);
  // A new meter that starts only a little higher cannot be told from use.
  else if (later.firstAt - earlier.at > SAME_METER_MS) addUncertain(meter, earlier.at, later.firstAt);
  return { meter, isReplacement };
}
