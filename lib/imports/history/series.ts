// A register's history as the store takes it, and how two of them are added.
import { unclearFile } from '../errors';
import { isPause, type Steps } from '../steps';

/** In order of time, and without overlaps. A gap has no element. */
export interface Series {
  kind: 'totals' | 'amounts';
  /** For totals both are the time of the reading. */
  starts: Float64Array;
  ends: Float64Array;
  /** In Wh or m³. */
  values: Float64Array;
  /** 1 where the file calls the value an estimate. */
  estimates: Uint8Array;
}

/** Six decimals are what the store keeps, and they shed the noise of floats. */
export const roundValue = (value: number): number => Math.round(value * 1e6) / 1e6 + 0;

export class SeriesBuilder {
  length = 0;
  readonly series: Series;

  constructor(kind: Series['kind'], capacity: number) {
    const starts = new Float64Array(capacity);
    const ends = kind === 'totals' ? starts : new Float64Array(capacity);
    this.series = { kind, starts, ends, values: new Float64Array(capacity), estimates: new Uint8Array(capacity) };
  }

  add(start: number, end: number, value: number, isEstimate: boolean): void {
    const { series } = this;
    series.starts[this.length] = start;
    series.ends[this.length] = end;
    series.values[this.length] = roundValue(value);
    series.estimates[this.length++] = Number(isEstimate);
  }

  finish(): Series {
    const { kind, starts, ends, values, estimates } = this.series;
    const { length } = this;
    return {
      kind,
      starts: starts.subarray(0, length),
      ends: ends.subarray(0, length),
      values: values.subarray(0, length),
      estimates: estimates.subarray(0, length),
    };
  }
}

/**
 * Adds at the times of both. With `needsBoth`, a time that one of them lacks is a gap. Otherwise a missing amount is 0,
 * since its tariff was resting, and a total holds until the next.
 */
export function* addSeries(left: Series, right: Series, needsBoth: boolean): Steps<Series> {
  const { kind } = left;
  if (right.kind !== kind) throw unclearFile('Totals and amounts cannot be added up. Set column to one of them.');
  const sum = new SeriesBuilder(kind, left.values.length + right.values.length);
  const absent = needsBoth || kind === 'totals' ? NaN : 0;
  let leftValue = absent;
  let rightValue = absent;
  let lastEnd = -Infinity;
  let count = 0;
  for (let leftAt = 0, rightAt = 0; leftAt < left.values.length || rightAt < right.values.length;) {
    const start = Math.min(left.starts[leftAt] ?? Infinity, right.starts[rightAt] ?? Infinity);
    const leftEnd = left.starts[leftAt] === start ? left.ends[leftAt] : undefined;
    const rightEnd = right.starts[rightAt] === start ? right.ends[rightAt] : undefined;
    const end = leftEnd ?? rightEnd ?? start;
    if (start < lastEnd || end !== (rightEnd ?? end))
      throw unclearFile(
        `The columns have different intervals at ${new Date(start).toISOString()}. Set column to one of them.`,
      );
    const isEstimate =
      (leftEnd !== undefined && left.estimates[leftAt] === 1) ||
      (rightEnd !== undefined && right.estimates[rightAt] === 1);
    if (needsBoth || kind === 'amounts') leftValue = rightValue = absent;
    if (leftEnd !== undefined) leftValue = left.values[leftAt++] ?? NaN;
    if (rightEnd !== undefined) rightValue = right.values[rightAt++] ?? NaN;
    if (!Number.isNaN(leftValue + rightValue)) sum.add(start, end, leftValue + rightValue, isEstimate);
    lastEnd = end;
    if (isPause(count++)) yield null;
  }
  return sum.finish();
}

/** A tariff's amounts in every interval of the sum that it is a part of, with 0 where it rests. */
export function* fillWithZeros(part: Series | undefined, sum: Series): Steps<Series> {
  const values = new Float64Array(sum.values.length);
  for (let index = 0, own = 0; part && index < values.length; index++) {
    while ((part.starts[own] ?? Infinity) < (sum.starts[index] ?? 0)) own++;
    if (part.starts[own] === sum.starts[index]) values[index] = part.values[own] ?? 0;
    if (isPause(index)) yield null;
  }
  return { ...sum, values };
}

export function sumAmounts({ values }: Series): number {
  return values.reduce((sum, value) => sum + Math.round(value * 1e6), 0) / 1e6;
}
