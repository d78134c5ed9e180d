// A value over time, in at most 1,000 points that are real readings and include the peaks.
import type { Range } from '../../core/calendar';
import { countLeading } from '../../core/objects';
import { toBuckets, MINUTE, toPoints, QUARTER_HOUR, floorTo, WIDTHS, type Point } from './buckets';
import type { History } from './history';
import { readImportedTotals } from './imported';
import type { Meter } from './meters';
import { importedFor } from './registers';
import { GAP_MS } from './rise';

const MOST_POINTS = 1000;
/** The finest tier with no more rows than this answers. */
const MOST_ROWS = 2500;
/** The tier below the narrowest buckets. */
const READINGS = -1;

class Tiers {
  constructor(
    private readonly history: History,
    private readonly meter: Meter,
    private readonly name: string,
  ) {}

  async choose(range: Range): Promise<number> {
    const { history, meter, name } = this;
    for (let tier = READINGS; tier < WIDTHS.length - 1; tier++) {
      if (!this.isKept(tier, range.from)) continue;
      if (!(await history.hasMoreThan(MOST_ROWS, meter, name, WIDTHS[tier], range))) return tier;
    }
    return WIDTHS.length - 1;
  }

  /** A bucket that reaches over an end may have its peak outside, so the ends come from the finer tiers. */
  async points(tier: number, from: number, to: number): Promise<Point[]> {
    const { history, meter, name } = this;
    const width = WIDTHS[tier];
    if (from >= to) return [];
    if (width === undefined) return history.readings(meter, name, { from, to });
    const whole = async (start: number, end: number): Promise<Point[]> =>
      toPoints(await history.buckets(meter, name, width, { from: start, to: end }));
    const edge = async (start: number, end: number): Promise<Point[]> =>
      this.isKept(tier - 1, start)
        ? this.points(tier - 1, start, end)
        : (await whole(floorTo(start, width), end)).filter(({ at }) => at >= start && at < end);
    const first = floorTo(from + width - 1, width);
    const last = floorTo(to, width);
    if (first > last) return edge(from, to);
    return [...(await edge(from, first)), ...(await whole(first, last)), ...(await edge(last, to))];
  }

  private isKept(tier: number, from: number): boolean {
    if (tier === READINGS) return from >= this.meter.readingsFrom;
    return WIDTHS[tier] !== MINUTE || from >= this.meter.minutesFrom;
  }
}

function withPeaksKept(points: Point[]): Point[] {
  const first = points[0];
  const last = points.at(-1);
  if (!first || !last || points.length <= MOST_POINTS) return points;
  // Each slot gives its lowest and highest, and the two ends stay.
  const width = Math.ceil((last.at - first.at + 1) / (MOST_POINTS / 2 - 2));
  return [first, ...toPoints(toBuckets(points.slice(1, -1), width, false)), last];
}

/** Imported totals stand only where the meter itself has none. Amounts are no totals, and never stand here. */
async function addImported(
  history: History,
  meter: Meter,
  name: string,
  range: Range,
  own: Point[],
  gap: number,
): Promise<Point[]> {
  const imported = importedFor(meter, name);
  if (!imported) return own;
  const span = { from: Math.max(range.from, imported.from), to: Math.min(range.to, imported.to + 1) };
  const outside = await history.bucketsAround(meter, name, QUARTER_HOUR, [range.from, range.to]);
  const times = [...toPoints(outside), ...own].map(({ at }) => at).sort((left, right) => left - right);
  const isInGap = ({ at }: Point): boolean => {
    const next = countLeading(times, (time) => time < at);
    return times[next] !== at && (times[next] ?? Infinity) - (times[next - 1] ?? -Infinity) > gap;
  };
  let points = own;
  for await (const totals of readImportedTotals(history, meter, name, span))
    points = points.concat(withPeaksKept(totals.filter(isInGap)));
  return points.sort((left, right) => left.at - right.at);
}

export async function readSeries(history: History, meter: Meter, name: string, { from, to }: Range): Promise<Point[]> {
  const [latestAt = -Infinity] = meter.latest[name] ?? [];
  const ownRange = { from: Math.max(from, meter.firstAt), to: Math.min(to, latestAt + 1) };
  const tiers = new Tiers(history, meter, name);
  const tier = ownRange.from < ownRange.to ? await tiers.choose(ownRange) : READINGS;
  const own = await tiers.points(tier, ownRange.from, ownRange.to);
  const gap = Math.max(GAP_MS, WIDTHS[tier] ?? 0);
  return withPeaksKept(await addImported(history, meter, name, { from, to }, own, gap));
}
