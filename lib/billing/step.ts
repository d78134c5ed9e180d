// A record as billing sees it, in terms that are the same for every format.
import { isSetTime } from '../core/host-clock';
import type { MeterRecord } from '../core/record';
import { DAY_MS } from '../core/time';
import type { Facts } from '../receipts/facts';
import { readFacts } from '../receipts/formats';
import { METER_FAULT } from '../trust/claim';

/** A moment in Unix milliseconds, and the register at that moment. Only for sorting: bills use exact values. */
interface Moment {
  time: number | null;
  level: number | null;
}

export interface Step extends Facts, Moment {
  record: MeterRecord;
  /** Its place in the input. */
  position: number;
  /** The key and the meter id. Without the format, since the same readings can come in several. */
  meter: string;
  /** The begin reading, if the record signs one. */
  origin: Moment | null;
  isFault: boolean;
  /** It was given under `allowGaps`, which then holds for its charge for good. */
  allowsGaps?: boolean;
}

export type Bounds<Value = number> = [from: Value, to: Value];

const UNREADABLE: Facts = { series: '', counter: null, begins: false, ends: false, user: null, points: [] };
/** A begin that lies further before the end was stamped before the clock was set. */
export const LONGEST_CHARGE_MS = 60 * DAY_MS;

/** Times without an offset are compared as they stand. */
export function parseInstant(time: string | null): number | null {
  const instant = time === null ? NaN : Date.parse(/(?:Z|[+-]\d\d:\d\d)$/.test(time) ? time : `${time}Z`);
  return Number.isNaN(instant) ? null : instant;
}

/** A clock that was never set counts from 1970 or 2000. */
export const isSetClock = (time: number | null): time is number => time !== null && isSetTime(time);

export const hasSetBegin = ([begin, end]: Bounds): boolean => isSetClock(begin) && end - begin < LONGEST_CHARGE_MS;

export const shortKey = ({ signature }: MeterRecord): string => signature?.publicKey?.slice(-32) ?? '';

/** For a record that was derived here, not for one as it was handed in. */
export function createStep(record: MeterRecord, position: number): Step {
  const facts = readFacts(record) ?? { ...UNREADABLE };
  const first = facts.points.find(({ rank }) => rank !== null);
  const last = facts.points.findLast(({ key }) => key === first?.key);
  const time = parseInstant(record.time);
  const begin = facts.begins ? facts.points.find(({ role, key }) => role === 'begin' && key === first?.key) : undefined;
  const beginTime = begin?.time && begin.time !== record.time ? parseInstant(begin.time) : time;
  return Object.assign(facts, {
    record,
    position,
    meter: `${shortKey(record)} ${record.meterId ?? ''}`,
    time,
    level: last ? Number(last.wh) : null,
    origin: begin ? { time: beginTime, level: Number(begin.wh) } : null,
    isFault: record.reason?.code === METER_FAULT,
  });
}

export const isAuthentic = ({ record }: Step): boolean => record.signature?.status === 'valid';

/** Equal for records that can be of one charge. */
export const seriesKey = ({ record, meter, series }: Step): string =>
  `${record.format} ${series.length} ${series} ${meter}`;

/** Equal for the records of one signing device, which may serve several meters. */
export const signerKey = ({ record, gateway }: Step): string =>
  `${shortKey(record)} ${gateway ?? record.meterId ?? ''}`;

/** Equal for records that sign the same begin. */
export const originKey = ({ origin }: Step): string | null => origin && `${origin.time ?? ''} ${origin.level ?? ''}`;

export const isWhole = ({ begins, ends }: Step): boolean => begins && ends;

/** A record that names no socket may be of any. */
export const mayShareSocket = (one: { socket?: string }, other: { socket?: string }): boolean =>
  one.socket === undefined || other.socket === undefined || one.socket === other.socket;

export const findSocket = (steps: readonly Step[]): string | undefined =>
  steps.find(({ socket }) => socket !== undefined)?.socket;

export const hasBegin = (steps: readonly Step[]): boolean =>
  steps.some(({ begins, points }) => begins || points[0]?.role === 'begin');

export const hasEnd = (steps: readonly Step[]): boolean => steps.some(({ ends }) => ends);
