// The history as a question sees it: the tables, with the inbox and the samples in memory laid over them.
import type { Range } from '../../core/calendar';
import { countLeading } from '../../core/objects';
import { inChunks, type Sql } from '../sql/driver';
import { Additions, type MeterAdditions } from './additions';
import {
  toBuckets,
  isRegister,
  toPoints,
  selectBuckets,
  selectBucketsAround,
  sortPoints,
  type Bucket,
  type Point,
} from './buckets';
import { readMerges } from './former-meters';
import { isSample, type InboxItem } from './inbox';
import type { Meter } from './meters';
import { selectAllMeters, selectMeters } from './select-meters';
import { clipRange, pickPoints, selectReadings } from './tiers';

/** The result is in order of time. `limit` keeps the first so many, or with `isFromEnd` the last. */
export interface Selection extends Range {
  limit?: number;
  isFromEnd?: boolean;
}

export interface Undigested {
  /** All that is stored but not yet in the tiers, oldest first. */
  list(): Promise<InboxItem[]>;
  /** Called if it changes rows of the tiers, which laying it over them cannot show. */
  onRewrite(): void;
}

const TIMES_AT_ONCE = 1000;

const orderFor = ({ limit, isFromEnd }: Selection): string =>
  limit === undefined ? '' : `${isFromEnd ? 'DESC' : ''} LIMIT ${limit}`;

function applyLimit<Item>(items: Item[], { limit, isFromEnd }: Selection): Item[] {
  if (limit === undefined) return items;
  return isFromEnd ? items.slice(Math.max(0, items.length - limit)) : items.slice(0, limit);
}

/** In order of time, with those of one start merged. */
function joinBuckets(buckets: readonly Bucket[], name: string, width: number): Bucket[] {
  const byStart = new Map<number, Bucket>();
  for (const bucket of buckets) {
    const other = byStart.get(bucket.start);
    const [merged = bucket] = other ? toBuckets(sortPoints(toPoints([other, bucket])), width, isRegister(name)) : [];
    byStart.set(bucket.start, merged);
  }
  return [...byStart.values()].sort((left, right) => left.start - right.start);
}

/** For one read transaction. It is that transaction's `Sql` too, for the tables beside the readings. */
export class History implements Sql {
  readonly dialect: Sql['dialect'];
  readonly where: string;
  readonly all: Sql['all'];
  readonly run: Sql['run'];
  readonly insert: Sql['insert'];
  readonly lock: Sql['lock'];
  private readonly known = new Map<string, MeterAdditions | undefined>();
  private waiting: Promise<[InboxItem[], Map<string, string>]> | undefined;

  constructor(
    sql: Sql,
    private readonly undigested: Undigested,
  ) {
    this.dialect = sql.dialect;
    this.where = sql.where;
    this.all = sql.all.bind(sql);
    this.run = sql.run.bind(sql);
    this.insert = sql.insert.bind(sql);
    this.lock = sql.lock.bind(sql);
  }

  /** In the order in which they appeared. */
  async meters(): Promise<Meter[]> {
    const [items, merges] = await this.loadWaiting();
    const { byMeter } = this.overlay(await selectAllMeters(this), items, merges);
    for (const [meterId, additions] of byMeter) this.known.set(meterId, additions);
    return [...byMeter.values()].map(({ meter }) => meter);
  }

  /** By its exact id. One that was merged gives the meter that it went into. */
  async meter(meterId: string): Promise<Meter | undefined> {
    return (await this.find(meterId))?.meter;
  }

  async readings(meter: Meter, name: string, selection: Selection): Promise<Point[]> {
    const { number, points } = await this.open(meter, name);
    const range = clipRange(selection);
    const stored = pickPoints(await selectReadings(this, number, range, orderFor(selection)), name);
    const added = points.filter(({ at }) => at >= range.from && at < range.to);
    const byTime = new Map([...stored, ...added].map((point) => [point.at, point]));
    return applyLimit(sortPoints([...byTime.values()]), selection);
  }

  /** Selected by their `start`. */
  async buckets(meter: Meter, name: string, width: number, selection: Selection): Promise<Bucket[]> {
    const { number, points } = await this.open(meter, name);
    const range = clipRange(selection);
    const stored = await selectBuckets(this, number, name, width, range, orderFor(selection));
    const added = toBuckets(points, width, isRegister(name)).filter(
      ({ start }) => start >= range.from && start < range.to,
    );
    return applyLimit(joinBuckets([...stored, ...added], name, width), selection);
  }

  /** For each time, the last bucket that starts before it and the first from it on. */
  async bucketsAround(meter: Meter, name: string, width: number, times: readonly number[]): Promise<Bucket[]> {
    const { number, points } = await this.open(meter, name);
    const found = [toBuckets(points, width, isRegister(name))];
    for (const chunk of inChunks(times, TIMES_AT_ONCE))
      found.push(await selectBucketsAround(this, number, name, width, chunk));
    const buckets = joinBuckets(found.flat(), name, width);
    const nearest = new Set<number>();
    for (const time of times) {
      const count = countLeading(buckets, ({ start }) => start < time);
      nearest.add(count - 1).add(count);
    }
    return buckets.filter((_, index) => nearest.has(index));
  }

  /** Whether a tier has more rows in a range. No width stands for the readings. A row that is in both counts twice. */
  async hasMoreThan(
    count: number,
    meter: Meter,
    name: string,
    width: number | undefined,
    range: Range,
  ): Promise<boolean> {
    const { number, points } = await this.open(meter, name);
    const clipped = clipRange(range);
    const added = points.filter(({ at }) => at >= range.from && at < range.to);
    const left = count - (width === undefined ? added : toBuckets(added, width, false)).length;
    if (left < 0) return true;
    const beyond = `LIMIT 1 OFFSET ${left}`;
    const rows = await (width === undefined
      ? selectReadings(this, number, clipped, beyond)
      : selectBuckets(this, number, name, width, clipped, beyond));
    return rows.length > 0;
  }

  /** A meter may stem from an earlier transaction, in which it had no number yet. */
  private async open({ meterId }: Meter, name: string): Promise<{ number: number; points: Point[] }> {
    const additions = await this.find(meterId);
    return { number: additions?.meter.number ?? 0, points: additions?.listPoints().get(name) ?? [] };
  }

  private async find(givenId: string): Promise<MeterAdditions | undefined> {
    const [items, merges] = await this.loadWaiting();
    const resolve = (id: string): string => merges.get(id) ?? id;
    const meterId = resolve(givenId);
    if (!this.known.has(meterId)) {
      const own = items.filter((item) => !isSample(item) || resolve(item.meterId) === meterId);
      this.known.set(meterId, this.overlay(await selectMeters(this, [meterId]), own, merges).byMeter.get(meterId));
    }
    return this.known.get(meterId);
  }

  private overlay(stored: Meter[], items: readonly InboxItem[], merges: Map<string, string>): Additions {
    const additions = new Additions(stored, merges);
    for (const item of items) additions.add(item);
    const rewrites = ({ moves, corrections }: MeterAdditions): boolean => moves.length + corrections.length > 0;
    if (additions.hasSplit || [...additions.changed].some(rewrites)) this.undigested.onRewrite();
    return additions;
  }

  /** On first use, so that a question on other tables does not depend on these. */
  private loadWaiting(): Promise<[InboxItem[], Map<string, string>]> {
    this.waiting ??= this.undigested.list().then(async (items) => [items, await readMerges(this)]);
    return this.waiting;
  }
}
