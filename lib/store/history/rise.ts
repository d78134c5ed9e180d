// How much a register has risen between two moments, from its readings.
import { HOUR_MS } from '../../core/time';
import type { Point } from './buckets';

/** More than is delivered in an hour, and what a register may move in one step whatever the time. */
const LEAPS = {
  house: { hourly: 1e5, atOnce: 5e4 },
  charger: { hourly: 1e6, atOnce: 1e5 },
  volume: { hourly: 100, atOnce: 100 },
};
/** A plant that is larger than that shows it in the steps around. */
const STEEPER = 20;

/** How many readings in a row can be wrong. */
const LONGEST_DIP = 2000;

export interface Kind {
  name: string;
  isSigned: boolean;
}

const leapsOf = ({ name, isSigned }: Kind): (typeof LEAPS)['house'] =>
  LEAPS[name === 'volume' ? name : isSigned ? 'charger' : 'house'];

/** A rise above this needs a look at the single steps. */
export const surelyRealRise = (kind: Kind): number => leapsOf(kind).atOnce;

export interface Rise {
  value: number;
  isEstimate: boolean;
}

/** Where a register that has fallen below `level` jumps back to it. A new meter would climb there instead. */
function endOfDip(points: readonly Point[], start: number, level: number): number | undefined {
  const halfway = (level + (points[start]?.value ?? 0)) / 2;
  let end = start;
  while (end < start + LONGEST_DIP && (points[end]?.value ?? Infinity) < halfway) end++;
  return (points[end]?.value ?? -Infinity) >= level ? end : undefined;
}

/** Drops a single reading above its two neighbours, and a run of readings below them, as when a meter starts with zeros. */
function withoutOutliers(points: readonly Point[]): Point[] {
  const kept: Point[] = [];
  let resume = 0;
  points.forEach((point, index) => {
    const [before = NaN, after = NaN] = [kept.at(-1)?.value, points[index + 1]?.value];
    if (index >= resume && point.value < before) resume = endOfDip(points, index, before) ?? resume;
    if (index >= resume && !(before <= after && point.value > after)) kept.push(point);
  });
  return kept;
}

const rateOf = (from?: Point, to?: Point): number =>
  from && to ? (HOUR_MS * (to.value - from.value)) / Math.max(1, to.at - from.at) : 0;

/** The register as if its meter had never been replaced. */
export class Curve {
  private readonly points: readonly Point[];
  /** Up to each point: the rise, and how many steps were unknown because the register fell or leapt. */
  private readonly risen: number[] = [0];
  private readonly breaks: number[] = [0];
  private index = 0;

  /** `all` are in order of time. */
  constructor(all: readonly Point[], kind: Kind) {
    const points = (this.points = kind.isSigned || kind.name === 'chargeEnergy' ? all : withoutOutliers(all));
    // Some chargers count each charge from zero on the register that others use for the total.
    const restartsAt = ({ value }: Point): boolean => kind.name === 'chargeEnergy' || (kind.isSigned && value === 0);
    const { hourly, atOnce } = leapsOf(kind);
    let offset = points[0]?.value ?? 0;
    points.reduce((before, point, index) => {
      const rise = point.value - before.value;
      const around = Math.max(rateOf(points[index - 2], before), rateOf(point, points[index + 1]));
      const isLeap =
        rise > atOnce + (hourly * (point.at - before.at)) / HOUR_MS && rateOf(before, point) > STEEPER * around;
      if (rise < 0 || isLeap) offset += rise;
      this.risen.push(point.value - offset);
      this.breaks.push((this.breaks.at(-1) ?? 0) + Number(isLeap || (rise < 0 && !restartsAt(point))));
      return point;
    });
  }

  /** For periods in order of time, within the readings. */
  between(from: number, to: number): Rise {
    const start = this.at(from);
    // The last period also takes the readings that share its final millisecond.
    const end = this.at(to === this.points.at(-1)?.at ? Infinity : to);
    // Rounded one by one, so that the periods add up.
    const value = Math.round(1e6 * end.risen) - Math.round(1e6 * start.risen);
    return { value: value / 1e6, isEstimate: start.isInGap || end.isInGap || end.breaksAfter > start.breaksBefore };
  }

  private at(time: number): { risen: number; isInGap: boolean; breaksBefore: number; breaksAfter: number } {
    const { points, risen, breaks } = this;
    while ((points[this.index + 1]?.at ?? NaN) <= time && (points[this.index]?.at ?? 0) < time) this.index++;
    const { index } = this;
    const [before = time, after = time] = [points[index]?.at, points[index + 1]?.at];
    const share = before < time && time < after ? (time - before) / (after - before) : 0;
    const [low = 0, high = low] = [risen[index], risen[index + 1]];
    return {
      risen: low + share * (high - low),
      isInGap: share > 0 && after - before > HOUR_MS,
      breaksBefore: breaks[index] ?? 0,
      breaksAfter: breaks[share > 0 ? index + 1 : index] ?? 0,
    };
  }
}
