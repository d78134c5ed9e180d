import type { MeterRecord } from '../core/record';
import type { Facts } from '../receipts/facts';
import { factsOf } from '../receipts/formats';
import { METER_FAULT } from '../trust/claim';

/** A moment in Unix milliseconds, and the register at that moment. Only for sorting: bills use exact values. */
export interface Reading {
  time: number | null;
  level: number | null;
}

/** Where a record stands among its meter's. That is all it takes to sort records into charges. It is plain JSON. */
export interface Place
  extends Reading, Pick<Facts, 'counter' | 'begins' | 'ends' | 'socket' | 'isMeterUnnamed' | 'isClockUnset'> {
  /** The key and the meter id. Without the format, since the same readings can come in several. */
  meter: string;
  /** The begin reading, if the record signs one. */
  origin: Reading | null;
  isFault: boolean;
}

export interface Step extends Facts, Place {
  record: MeterRecord;
  /** Its place in the input. */
  position: number;
}

const UNREADABLE: Facts = { series: '', counter: null, begins: false, ends: false, user: null, points: [] };
const EARLIEST_SET_CLOCK = Date.UTC(2005, 0, 1);

/** Times without an offset are compared as they stand. */
export function instantOf(time: string | null): number | null {
  const instant = time === null ? NaN : Date.parse(/(?:Z|[+-]\d\d:\d\d)$/.test(time) ? time : `${time}Z`);
  return Number.isNaN(instant) ? null : instant;
}

/** A clock that was never set counts from 1970 or 2000. */
export function isSetClock(time: number | null): time is number {
  return time !== null && time >= EARLIEST_SET_CLOCK;
}

const keyOf = ({ signature }: MeterRecord): string => signature?.publicKey?.slice(-32) ?? '';

/** For a record that was derived here, not for one as it was handed in. */
export function stepOf(record: MeterRecord, position: number): Step {
  const facts = factsOf(record) ?? { ...UNREADABLE };
  const first = facts.points.find(({ rank }) => rank !== null);
  const last = facts.points.findLast(({ key }) => key === first?.key);
  const time = instantOf(record.time);
  const begin = facts.begins ? facts.points.find(({ role, key }) => role === 'begin' && key === first?.key) : undefined;
  const beginTime = begin?.time && begin.time !== record.time ? instantOf(begin.time) : time;
  return Object.assign(facts, {
    record,
    position,
    meter: `${keyOf(record)} ${record.meterId ?? ''}`,
    time,
    level: last ? Number(last.wh) : null,
    origin: begin ? { time: beginTime, level: Number(begin.wh) } : null,
    isFault: record.reason?.code === METER_FAULT,
  });
}

export function placeOf(place: Place): Place {
  const { meter, socket, counter, begins, ends, time, level, origin, isFault, isMeterUnnamed, isClockUnset } = place;
  return { meter, socket, counter, begins, ends, time, level, origin, isFault, isMeterUnnamed, isClockUnset };
}

export function isAuthentic({ record }: Step): boolean {
  return record.signature?.status === 'valid';
}

/** Equal for the records that claim one meter, under whichever key. */
export function claimedMeterOf({ record }: Step): string {
  return `${record.format} ${record.meterId ?? ''}`;
}

/** Equal for records that can be of one charge. */
export function seriesOf({ record, meter, series }: Step): string {
  return `${record.format} ${series.length} ${series} ${meter}`;
}

/** Equal for records that draw on one counter. */
export function signerOf({ record, gateway, series }: Step): string {
  return `${record.format} ${series.length} ${series} ${keyOf(record)} ${gateway ?? record.meterId ?? ''}`;
}

export const isWhole = ({ begins, ends }: Place): boolean => begins && ends;

/** A record that names no socket may be of any. */
export const mayShareSocket = (one: { socket?: string }, other: { socket?: string }): boolean =>
  one.socket === undefined || other.socket === undefined || one.socket === other.socket;

export const hasBegin = (steps: readonly Step[]): boolean =>
  steps.some(({ begins, points }) => begins || points[0]?.role === 'begin');

export const hasEnd = (places: readonly Place[]): boolean => places.some(({ ends }) => ends);
